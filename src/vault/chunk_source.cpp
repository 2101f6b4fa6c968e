#include "vault/chunk_source.h"

#include "index/envelope.h"
#include "vault/lost_packs.h"
#include "vault/parts.h"

namespace strew {
namespace {

std::optional<PackLayout> layout_covering(Index& index, const PackId& pack, uint32_t end) {
  std::optional<PackLayout> layout = find_pack(index, pack);
  return layout && layout->size >= end ? std::move(layout) : std::nullopt;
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

}  // namespace

Buffer fetch_sealed(VaultParts& parts, const PackId& pack, uint32_t offset, uint32_t size) {
  std::optional<PackLayout> layout = layout_covering(parts.index, pack, offset + size);
  if (!layout) {
    if (std::optional<Buffer> spooled = parts.spool.read(pack, offset, size)) return *spooled;
    // It may just have left the spool, through another process.
    parts.index.reload();
    layout = layout_covering(parts.index, pack, offset + size);
  }
  if (!layout) {
    throw Error(Fault::corrupt, "its data is neither on the accounts nor in the home's spool",
                "Store the file again.");
  }
  return noting_loss(parts, pack,
                     [&] { return parts.connections()->reader().read(*layout, offset, size); });
}

Buffer open_chunk(VaultParts& parts, const Chunk& chunk, const Buffer& sealed) {
  std::optional<Buffer> plain = open_envelope(chunk.key, sealed, chunk.size);
  if (plain) return *plain;
  const std::optional<PackLayout> layout =
      layout_covering(parts.index, chunk.pack, chunk.offset + chunk.sealed_size);
  if (!layout) {
    LostPacks::note(*parts.home, chunk.pack);
    throw Error(Fault::corrupt, "its data is damaged in the home's spool", "Store the file again.");
  }
  noting_loss(parts, chunk.pack, [&] {
    parts.connections()->reader().read_until_accepted(
        *layout, chunk.offset, chunk.sealed_size, [&](MutableBytes candidate) {
          plain = open_envelope(chunk.key, Buffer::copy_of(view_of(candidate)), chunk.size);
          return plain.has_value();
        });
  });
  return plain.value();
}

}  // namespace strew
