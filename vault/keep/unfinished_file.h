#pragma once

#include <vector>

#include "vault/chunks/chunk_store.h"
#include "vault/keep/keep_step.h"

namespace strew {

/// The home's note of how the large file begins that was being kept last, so that another run need
/// not fetch that again. It is only a hint: each chunk must still be found in the vault. For one
/// thread, outside any transaction.
class UnfinishedFile {
 public:
  /// Reads the note. `home` must outlive it.
  explicit UnfinishedFile(Home& home);

  /// The first chunks of the step's file, as far as that note named them and `store` has them.
  std::vector<Chunk> start_of(const KeepStep& step, ChunkStore& store) const;
  /// Notes the step's chunks, followed by `more`.
  void note(const KeepStep& step, const std::vector<Chunk>& more);
  /// Removes the note if it is of the step's file.
  void forget(const KeepStep& step);

 private:
  Digest subject_of(const KeepStep& step) const;

  Home& home_;
  /// As it was at first, since an earlier file of this run may replace it.
  const Bytes earlier_;
  /// What it is of now.
  Digest subject_;
};

}  // namespace strew
