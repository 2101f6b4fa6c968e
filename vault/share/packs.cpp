#include "vault/share/packs.h"

#include "cloud/names.h"
#include "index/tree/envelope.h"

namespace strew {
namespace {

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

std::optional<Buffer> open_verified(const Chunk& chunk, const Buffer& sealed) {
  try {
    std::optional<Buffer> plain = open_envelope(chunk.key, sealed, chunk.size);
    return plain && sha256(plain->view()) == chunk.hash ? plain : std::nullopt;
  } catch (const Error& error) {
    if (error.fault() != Fault::corrupt) throw;
    return std::nullopt;
  }
}

}  // namespace

std::shared_ptr<Account> without_folders(std::shared_ptr<Account> shared) {
  return std::make_shared<FlatAccount>(std::move(shared));
}

ChunkOrigin origin_of(const Manifest& manifest, PackReader& reader, WorkerPool& transfers) {
  const auto fetch_sealed = [&](const PackId& pack, uint32_t offset, uint32_t size) {
    return reader.read(manifest.packs.at(pack), offset, size);
  };
  const auto open_chunk = [&](const Chunk& chunk, const Buffer& sealed) {
    std::optional<Buffer> plain = open_verified(chunk, sealed);
    if (plain) return *plain;
    reader.read_until_accepted(manifest.packs.at(chunk.pack), chunk.offset, chunk.sealed_size,
                               [&](MutableBytes candidate) {
                                 plain = open_verified(chunk, Buffer::copy_of(view_of(candidate)));
                                 return plain.has_value();
                               });
    return plain.value();
  };
  return {fetch_sealed, open_chunk, &transfers, [&reader] { return reader.prefers_whole_packs(); }};
}

}  // namespace strew
