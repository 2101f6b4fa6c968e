#pragma once

#include <atomic>
#include <deque>
#include <future>
#include <memory>
#include <vector>

#include "index/contents.h"
#include "vault/vault.h"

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
  explicit Download(VaultParts& parts) : parts_(parts) {}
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

  void start_window();
  void start(std::vector<Want> run);
  static void fetch_run(VaultParts& parts, std::vector<Want>& run);

  VaultParts& parts_;
  std::vector<Want> window_;
  uint64_t window_bytes_ = 0;
  std::deque<std::future<void>> running_;
};

}  // namespace strew
