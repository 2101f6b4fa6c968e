#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <memory>
#include <stop_token>
#include <vector>

#include "base/worker_pool.h"
#include "index/tables/contents.h"
#include "vault/chunks/chunk_source.h"

namespace strew {

/// Where a chunk's bytes go. It is called from several threads, and throws nothing.
class ChunkTarget {
 public:
  virtual ~ChunkTarget() = default;

  virtual void take(uint64_t offset, ByteView bytes) = 0;
  virtual void fail(const Error& error) = 0;
  /// False once nothing more is of use to it.
  virtual bool is_wanted() const = 0;
};

/// Fetches many chunks in few requests: those that lie close together in a pack come in one. It
/// holds a bounded number, and lets go of a target once it has had all its chunks. For one thread.
class Download {
 public:
  /// `source` must outlive it. `stop` ends the requests: a target is then failed, or `add` or
  /// `drain` throws, with Fault::cancelled.
  explicit Download(ChunkSource& source, std::stop_token stop = {});
  /// Waits for the requests that have begun.
  ~Download();
  Download(const Download&) = delete;
  Download& operator=(const Download&) = delete;

  /// `offset` is the chunk's in the target.
  void add(const Chunk& chunk, std::shared_ptr<ChunkTarget> target, uint64_t offset);
  /// Returns once every target has had its chunks.
  void drain();

 private:
  struct Want {
    Chunk chunk;
    std::shared_ptr<ChunkTarget> target;
    uint64_t offset = 0;
  };

  class Budget;

  void start_window(bool keep_unfinished);
  std::vector<Want> take_unfinished_packs();
  void start(std::vector<Want> run);
  static void fetch_run(ChunkSource& source, std::vector<Want>& run, std::shared_ptr<void> fetching,
                        const std::stop_token& stop);

  ChunkSource& source_;
  const std::stop_token stop_;
  const std::shared_ptr<Budget> held_;
  const std::shared_ptr<Budget> fetching_;
  /// The last pack whose chunks were found to be still in it.
  PackId last_in_place_;
  std::vector<Want> window_;
  uint64_t window_bytes_ = 0;
  std::vector<std::future<void>> running_;
};

}  // namespace strew
