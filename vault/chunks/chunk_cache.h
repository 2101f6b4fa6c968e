#pragma once

#include <list>
#include <map>
#include <mutex>
#include <optional>

#include "base/buffer.h"
#include "index/tables/contents.h"

namespace strew {

/// Recently read chunks, still sealed, up to a fixed size. Any thread may call it.
class ChunkCache {
 public:
  explicit ChunkCache(size_t capacity) : capacity_(capacity) {}

  /// A copy that the caller may overwrite.
  std::optional<Buffer> find(const Chunk& chunk);
  void add(const Chunk& chunk, ByteView sealed);
  void drop(const Chunk& chunk);

 private:
  using ChunkId = std::pair<PackId, uint32_t>;
  using Items = std::list<std::pair<ChunkId, Bytes>>;

  void erase(ChunkId id);

  const size_t capacity_;
  std::mutex mutex_;
  Items items_;  // Most recently used first.
  std::map<ChunkId, Items::iterator> places_;
  size_t size_ = 0;
};

}  // namespace strew
