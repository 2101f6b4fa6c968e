#include "vault/chunk_source.h"

#include <algorithm>

#include "index/tree/envelope.h"
#include "vault/locate.h"
#include "vault/lost_packs.h"
#include "vault/parts.h"

namespace strew {
namespace {

/// Reads extents that lie close together in one pack with one request.
Buffer read_extents(PackReader& reader, const std::vector<Extent>& extents, uint32_t offset,
                    uint32_t size) {
  if (extents[0].size == size) return reader.read(extents[0].layout, extents[0].offset, size);
  Buffer range(size);
  for (auto first = extents.begin(); first != extents.end();) {
    auto last = first;
    while (last + 1 != extents.end() && last[1].pack == first->pack &&
           last[1].offset == last->offset + last->size)
      ++last;
    const Buffer run =
        reader.read(first->layout, first->offset, last->offset + last->size - first->offset);
    for (const uint32_t start = first->offset; first <= last; ++first) {
      std::ranges::copy(run.view().substr(first->offset - start, first->size),
                        range.data() + (first->origin - offset));
    }
  }
  return range;
}

Buffer fetch_once(VaultParts& parts, const PackId& pack, uint32_t offset, uint32_t size) {
  std::vector<Extent> extents = locate(parts.index, pack, offset, size);
  if (extents.empty()) {
    if (std::optional<Buffer> spooled = parts.spool.read(pack, offset, size)) return *spooled;
    // It may just have left the spool, through another process.
    parts.index.reload();
    extents = locate(parts.index, pack, offset, size);
  }
  if (extents.empty()) {
    throw Error(Fault::corrupt, "its data is neither on the accounts nor in the home's spool",
                "Store the file again.");
  }
  return read_extents(parts.connections()->reader(), extents, offset, size);
}

/// Merges other devices' heads, in case their clean-up has moved data. Where data is really lost,
/// every chunk would ask, so the accounts are only asked now and then.
void reread_index(VaultParts& parts) {
  constexpr int64_t kSecondsBetween = 10;
  const File lock = parts.home->lock("reread");
  parts.index.reload();
  const auto now = std::chrono::duration_cast<std::chrono::seconds>(
      std::chrono::steady_clock::now().time_since_epoch());
  if (now.count() < parts.last_reread + kSecondsBetween) return parts.follow_roster();
  const PageRef before = parts.index.state().snapshot.top;
  parts.refresh();
  if (parts.index.state().snapshot.top == before) parts.last_reread = now.count();
}

template <typename Read>
auto noting_loss(VaultParts& parts, const PackId& pack, Read read) {
  try {
    return read();
  } catch (const Error& error) {
    if (error.fault() == Fault::corrupt) LostPacks::note(*parts.home, pack);
    throw;
  }
}

Buffer fetch_anywhere(VaultParts& parts, const PackId& pack, uint32_t offset, uint32_t size) {
  const PageRef before = parts.index.state().snapshot.top;
  try {
    return fetch_once(parts, pack, offset, size);
  } catch (const Error&) {
    if (!parts.connections()->has_quorum()) throw;
    reread_index(parts);
    if (parts.index.state().snapshot.top == before) throw;
  }
  return fetch_once(parts, pack, offset, size);
}

Buffer recover_chunk(VaultParts& parts, const Chunk& chunk) {
  std::optional<Buffer> plain;
  const std::vector<Extent> extents =
      locate(parts.index, chunk.pack, chunk.offset, chunk.sealed_size);
  if (extents.empty() || extents[0].size != chunk.sealed_size) {
    throw Error(Fault::corrupt, "its data is damaged, and is not on the accounts",
                "Store the file again.");
  }
  parts.connections()->reader().read_until_accepted(
      extents[0].layout, extents[0].offset, chunk.sealed_size, [&](MutableBytes candidate) {
        plain = open_envelope(chunk.key, Buffer::copy_of(view_of(candidate)), chunk.size);
        return plain.has_value();
      });
  return plain.value();
}

}  // namespace

Buffer fetch_sealed(VaultParts& parts, const PackId& pack, uint32_t offset, uint32_t size) {
  return noting_loss(parts, pack, [&] { return fetch_anywhere(parts, pack, offset, size); });
}

Buffer open_chunk(VaultParts& parts, const Chunk& chunk, const Buffer& sealed) {
  if (std::optional<Buffer> plain = open_envelope(chunk.key, sealed, chunk.size)) return *plain;
  return noting_loss(parts, chunk.pack, [&] { return recover_chunk(parts, chunk); });
}

Buffer read_verified_pack(PackReader& reader, const PackLayout& layout) {
  const auto is_right = [&layout](ByteView pack) {
    for (size_t i = 0; i < layout.data_shards; ++i) {
      ByteView shard =
          pack.substr(std::min(pack.size(), i * layout.shard_size()), layout.shard_size());
      Bytes padded;
      if (shard.size() < layout.shard_size())
        shard = padded.assign(shard).append(layout.shard_size() - shard.size(), '\0');
      if (keyed_checksum(layout.check_key, i, shard) != layout.shards[i].checksum) return false;
    }
    return true;
  };
  Buffer pack = reader.read(layout, 0, layout.size);
  if (is_right(pack.view())) return pack;
  reader.read_until_accepted(layout, 0, layout.size, [&](MutableBytes candidate) {
    if (!is_right(view_of(candidate))) return false;
    pack = Buffer::copy_of(view_of(candidate));
    return true;
  });
  return pack;
}

}  // namespace strew
