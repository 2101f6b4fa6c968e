#include "vault/chunks/chunk_cache.h"

namespace strew {
namespace {

constexpr size_t kOverheadPerChunk = 192;

}  // namespace

std::optional<Buffer> ChunkCache::find(const Chunk& chunk) {
  const std::scoped_lock lock(mutex_);
  const auto place = places_.find({chunk.pack, chunk.offset});
  if (place == places_.end()) return std::nullopt;
  items_.splice(items_.begin(), items_, place->second);
  return Buffer::copy_of(place->second->second);
}

void ChunkCache::add(const Chunk& chunk, ByteView sealed) {
  const ChunkId id{chunk.pack, chunk.offset};
  const std::scoped_lock lock(mutex_);
  erase(id);
  places_[id] = items_.emplace(items_.begin(), id, sealed);
  size_ += sealed.size() + kOverheadPerChunk;
  while (size_ > capacity_) erase(items_.back().first);
}

void ChunkCache::drop(const Chunk& chunk) {
  const std::scoped_lock lock(mutex_);
  erase({chunk.pack, chunk.offset});
}

void ChunkCache::erase(ChunkId id) {
  const auto place = places_.find(id);
  if (place == places_.end()) return;
  size_ -= place->second->second.size() + kOverheadPerChunk;
  items_.erase(place->second);
  places_.erase(place);
}

}  // namespace strew
