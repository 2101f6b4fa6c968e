#include "vault/share/packs.h"

#include <utility>

#include "cloud/names.h"
#include "index/tree/envelope.h"

namespace strew {
namespace {

/// A server keeps several shares open.
constexpr size_t kShareCacheSize = 8 * kMiB;

class FlatAccount final : public Account {
 public:
  explicit FlatAccount(std::shared_ptr<Account> inner) : inner_(std::move(inner)) {}

  void create(const Call& call) override { inner_->create(call); }
  void put(const std::string& name, ByteView bytes, const Call& call) override {
    inner_->put(leaf_of(name), bytes, call);
  }
  Bytes get(const std::string& name, uint64_t limit, const Call& call) override {
    return inner_->get(leaf_of(name), limit, call);
  }
  size_t read(const std::string& name, uint64_t offset, MutableBytes out,
              const Call& call) override {
    return inner_->read(leaf_of(name), offset, out, call);
  }
  std::vector<ObjectInfo> list(const std::string& folder, const Call& call) override {
    return inner_->list(folder, call);
  }
  void remove(const std::string& name, const Call& call) override {
    inner_->remove(leaf_of(name), call);
  }
  std::optional<uint64_t> free_bytes(const Call& call) override { return inner_->free_bytes(call); }

 private:
  const std::shared_ptr<Account> inner_;
};

}  // namespace

std::shared_ptr<Account> without_folders(std::shared_ptr<Account> shared) {
  return std::make_shared<FlatAccount>(std::move(shared));
}

SharedChunks::SharedChunks(const Manifest& manifest, WorkerPool& transfers)
    : ChunkSource(kShareCacheSize), transfers_(transfers) {
  for (const SharedEntry& entry : manifest.entries) {
    if (entry.type == EntryType::file) files_.emplace(entry.content, &entry);
  }
}

ChunkSource::Cursor SharedChunks::chunks_from(const Version& file, uint64_t offset) {
  const auto found = files_.find(file.content);
  if (found == files_.end()) throw Error(Fault::conflict, "it is no file of this share");
  return [left = std::span(found->second->chunks), start = uint64_t{0},
          offset]() mutable -> std::optional<std::pair<uint64_t, Chunk>> {
    while (!left.empty()) {
      const Chunk& chunk = std::exchange(left, left.subspan(1)).front();
      start += chunk.size;
      if (start > offset) return std::pair(start - chunk.size, chunk);
    }
    return std::nullopt;
  };
}

Buffer SharePacks::fetch_sealed(const PackId& pack, uint32_t offset, uint32_t size,
                                const std::stop_token& stop) {
  return reader_.read(manifest_.packs.at(pack), offset, size, stop);
}

ReadPath SharePacks::path_to(const Chunk& chunk) {
  return reader_.path_to(manifest_.packs.at(chunk.pack), chunk.offset);
}

std::optional<Buffer> SharePacks::open_if_sound(const Chunk& chunk, const Buffer& sealed) {
  try {
    std::optional<Buffer> plain = open_envelope(chunk.key, sealed, chunk.size);
    return plain && sha256(plain->view()) == chunk.hash ? plain : std::nullopt;
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    return std::nullopt;
  }
}

Buffer SharePacks::recover(const Chunk& chunk) {
  std::optional<Buffer> plain;
  reader_.read_until_accepted(manifest_.packs.at(chunk.pack), chunk.offset, chunk.sealed_size,
                              [&](MutableBytes candidate) {
                                plain = open_if_sound(chunk, Buffer::copy_of(view_of(candidate)));
                                return plain.has_value();
                              });
  return plain.value();
}

}  // namespace strew
