#include "vault/gc/compact.h"

#include <algorithm>
#include <utility>

#include "index/tables/moves.h"
#include "vault/chunks/chunk_io.h"
#include "vault/core/gc_guard.h"
#include "vault/core/vault_core.h"

namespace strew {
namespace {

class Compactor {
 public:
  explicit Compactor(VaultCore& core) : core_(core), connections_(core.connections()) {}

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
    Index::Transaction transaction(core_.index);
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
  VaultCore& core_;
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

Compacted compact_packs(VaultCore& core, const std::map<PackId, PackUse>& uses,
                        const Operation& operation) {
  const File gc_guard = take_gc_guard(core.index);
  Reporter& reporter = operation.reporter_or(core.reporter);
  Compactor compactor(core);
  try {
    for (const auto& [id, use] : uses) {
      if (operation.stop.stop_requested()) break;
      const std::optional<PackLayout> layout = find_pack(core.index, id);
      if (!layout || !is_sparse(*layout, use) ||
          use.ranges.back().first + use.ranges.back().second > layout->size)
        continue;
      std::optional<Buffer> bytes;
      try {
        bytes = read_verified_pack(core.connections()->reader(), *layout);
      } catch (const Error& error) {
        reporter.warn(error.within("a pack is not compacted"));
      }
      if (bytes) compactor.add(id, *bytes, use);
    }
    compactor.flush();
  } catch (const Error& error) {
    if (error.fault() != Fault::full) throw;
    reporter.warn({"there is no room to compact packs", NextStep::collect_again});
  }
  return compactor.done;
}

}  // namespace strew
