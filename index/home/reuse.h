#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "index/home/home.h"
#include "index/tables/contents.h"

// The home's memory of stored chunks, by hash. It is only a hint: a lost row costs an upload, and
// a chunk's pack must still be looked for. It never leaves the home.
namespace strew {

std::optional<Chunk> recall_chunk(Home& home, const Digest& hash);
void forget_chunk(Home& home, const Digest& hash);

/// Many chunks to remember. Sealing them takes no lock, so it need not hold up a transaction.
class ChunkNotes {
 public:
  ChunkNotes(Home& home, const std::vector<Chunk>& chunks);
  void remember() const;

 private:
  Home& home_;
  std::vector<std::pair<int64_t, Bytes>> rows_;
};

/// Finds remembered chunks for one run of storing. Once a run has asked often, most new chunks are
/// told without the database; what others remember after that may be missed. Any thread may call,
/// but not inside a transaction.
class ChunkRecall {
 public:
  explicit ChunkRecall(Home& home) : home_(home) {}
  std::optional<Chunk> find(const Digest& hash);

 private:
  /// False if no row has `lookup`. It counts as present afterwards, as the caller will store it.
  bool may_be_present(int64_t lookup);

  Home& home_;
  std::mutex mutex_;
  /// What was asked for while `present_` was still empty.
  std::vector<int64_t> asked_;
  std::vector<uint64_t> present_;
};

}  // namespace strew
