#pragma once

#include <future>
#include <list>
#include <map>
#include <mutex>

#include "vault/chunks/chunk_io.h"

namespace strew {

/// Reads ranges of the vault's files for the recipients of direct shares. Their ranges cut across
/// the vault's chunks and come from several threads, so it keeps the latest chunks, and fetches one
/// that two ranges need only once. Any number of threads may call at once.
class BlockReader {
 public:
  struct Range {
    ContentId content;
    uint64_t file_size = 0;
    uint64_t offset = 0;
    uint64_t size = 0;
  };

  /// `io` must outlive it.
  explicit BlockReader(ChunkIo& io) : io_(io) {}

  /// Their bytes, end to end. Each lies inside its file. `stop` ends no other thread's read.
  Buffer read(const std::vector<Range>& ranges, const std::stop_token& stop);

 private:
  using ChunkId = std::pair<PackId, uint32_t>;
  struct Kept {
    ChunkId id;
    uint64_t size = 0;
    std::shared_future<Buffer> plain;
  };
  /// What one chunk gives to the result.
  struct Part {
    Chunk chunk;
    uint64_t from = 0;
    MutableBytes out;
  };
  class Fetch;

  void fill(std::vector<Part> parts, const std::stop_token& stop);
  /// Returns the parts that another thread had begun to fetch, and has given up.
  std::vector<Part> try_to_fill(const std::vector<Part>& parts, const std::stop_token& stop);
  /// Sets `fetch` if it is the caller that must fetch the chunk.
  std::shared_future<Buffer> find_or_claim(const Chunk& chunk, std::shared_ptr<Fetch>& fetch);
  void drop(const ChunkId& id);

  ChunkIo& io_;
  std::mutex mutex_;
  /// The oldest first.
  std::list<Kept> kept_;
  std::map<ChunkId, std::list<Kept>::iterator> places_;
  uint64_t kept_bytes_ = 0;
};

}  // namespace strew
