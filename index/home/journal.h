#pragma once

#include <memory_resource>
#include <ranges>
#include <set>
#include <vector>

#include "base/buffer.h"
#include "index/tree/cell.h"

namespace strew {

/// A journal at one moment. Later changes to the journal, and its end, leave this as it is.
struct Changes {
  /// The last row of the home's database that is in it.
  int64_t position = 0;
  /// In order, one to a key.
  std::vector<CellView> cells;
  /// What they point into.
  std::vector<Buffer> storage;

  /// Adds those of `other`'s cells that win.
  void join(const Changes& other);
};

/// The changes that a home has not folded into its tree, in memory: each key's winning cell, in
/// order. For one thread at a time.
///
/// A large `put` fills it with 200,000 cells, commits and empties it, over and over. So they lie
/// end to end in a few blocks that are only added to, and `Changes` shares those.
class Journal {
  struct ByKey {
    using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name.
    static ByteView key(ByteView bytes) { return bytes; }
    static ByteView key(const CellView& cell) { return cell.key; }
    bool operator()(const auto& a, const auto& b) const { return key(a) < key(b); }
  };
  using Set = std::pmr::set<CellView, ByKey>;

 public:
  Journal() = default;
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;

  /// Has no effect on what is found unless `cell` wins.
  void add(const CellView& cell);
  void clear();

  /// Null if the key has no cell.
  const CellView* find(ByteView key) const;
  /// The cells whose keys are not before `key`.
  std::ranges::subrange<Set::const_iterator> from(ByteView key) const {
    return {cells_.lower_bound(key), cells_.end()};
  }
  Changes changes(int64_t position) const;
  /// The keys and values of all that was added.
  uint64_t bytes() const { return bytes_; }

 private:
  struct Arena final : std::pmr::memory_resource {
    void* do_allocate(size_t size, size_t alignment) override;
    void do_deallocate(void* /*memory*/, size_t /*size*/, size_t /*alignment*/) override {}
    bool do_is_equal(const memory_resource& other) const noexcept override {
      return this == &other;
    }

    std::vector<Buffer> blocks;
    /// Of the last block.
    size_t used = 0;
  };

  ByteView keep(ByteView bytes);

  Arena arena_;
  Set cells_{&arena_};
  uint64_t bytes_ = 0;
};

}  // namespace strew
