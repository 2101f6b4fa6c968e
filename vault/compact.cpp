#include "vault/compact.h"

#include <algorithm>

#include "index/tables/moves.h"
#include "vault/chunk_source.h"
#include "vault/parts.h"
#include "vault/reliance.h"

namespace strew {
namespace {

class Compactor {
 public:
  explicit Compactor(VaultParts& parts) : parts_(parts), connections_(parts.connections()) {}

  void add(const PackId& source, const Buffer& bytes, const PackUse& use) {
    if (size_ + use.bytes > kMaxPackSize) flush();
    for (const auto& [offset, size] : use.ranges) {
      std::ranges::copy(bytes.view().substr(offset, size), open_.data() + size_);
      moves_[source].push_back({offset, size, id_, size_});
      size_ += size;
    }
  }

  void flush() {
    if (size_ == 0) return;
    const PackLayout layout = connections_->store(open_.slice(0, size_));
    Index::Transaction transaction(parts_.index);
    put_pack(transaction, id_, layout);
    for (const auto& [source, moves] : moves_) put_moves(transaction, source, moves);
    transaction.commit();
    for (const auto& [source, moves] : moves_) done.sources.insert(source);
    done.bytes += std::exchange(size_, 0);
    moves_.clear();
    id_ = random_id<PackId>();
    open_ = Buffer(kMaxPackSize);
  }

  Compacted done;

 private:
  VaultParts& parts_;
  const std::shared_ptr<Connections> connections_;
  PackId id_ = random_id<PackId>();
  Buffer open_{kMaxPackSize};
  uint32_t size_ = 0;
  std::map<PackId, std::vector<Move>> moves_;
};

}  // namespace

bool is_sparse(const PackLayout& layout, const PackUse& use) {
  constexpr uint64_t kLeastGain = 16 * kKiB;
  return 3 * use.bytes < 2 * uint64_t{layout.size} && layout.size - use.bytes >= kLeastGain;
}

Compacted compact_packs(VaultParts& parts, const std::map<PackId, PackUse>& uses) {
  const File reliance = rely_on_packs(parts.index);
  Reporter& reporter = parts.environment.reporter;
  Compactor compactor(parts);
  try {
    for (const auto& [id, use] : uses) {
      const std::optional<PackLayout> layout = find_pack(parts.index, id);
      if (!layout || !is_sparse(*layout, use) ||
          use.ranges.back().first + use.ranges.back().second > layout->size)
        continue;
      std::optional<Buffer> bytes;
      try {
        bytes = read_verified_pack(parts.connections()->reader(), *layout);
      } catch (const Error& error) {
        reporter.warn("a pack is not compacted: " + error.full_text());
      }
      if (bytes) compactor.add(id, *bytes, use);
    }
    compactor.flush();
  } catch (const Error& error) {
    if (error.fault() != Fault::full) throw;
    reporter.warn(
        "there is no room to compact packs; run `strew gc` again once this run has made some");
  }
  return compactor.done;
}

}  // namespace strew
