#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "base/version.h"
#include "base/worker_pool.h"
#include "scheduler/pack_reader.h"
#include "vault/chunks/chunk_cache.h"

namespace strew {

/// Where files' chunks are read from: the vault's own packs, or a share's. Any thread may call it.
class ChunkSource {
 public:
  /// Gives a file's next chunk and its offset in the file; nothing at the end.
  using Cursor = std::function<std::optional<std::pair<uint64_t, Chunk>>()>;

  explicit ChunkSource(size_t cache_size) : cache(cache_size) {}
  virtual ~ChunkSource() = default;
  ChunkSource(const ChunkSource&) = delete;
  ChunkSource& operator=(const ChunkSource&) = delete;

  /// Starts at the chunk that holds `offset`.
  virtual Cursor chunks_from(const Version& file, uint64_t offset) = 0;
  /// The chunk as it lies now, which is in another pack if clean-up has copied it there.
  virtual Chunk in_present_pack(const Chunk& chunk) { return chunk; }
  /// A range of a pack, not verified. Parts of it that clean-up found dead hold rubbish.
  /// `stop` ends it with Fault::cancelled.
  virtual Buffer fetch_sealed(const PackId& pack, uint32_t offset, uint32_t size,
                              const std::stop_token& stop = {}) = 0;
  /// The chunk's plain bytes, from `sealed`, which is overwritten. Empty if those are wrong.
  virtual std::optional<Buffer> open_if_sound(const Chunk& chunk, const Buffer& sealed) = 0;
  /// The plain bytes of a chunk that came wrong, fetched again with the help of parity.
  virtual Buffer recover(const Chunk& chunk) = 0;
  /// Whether `plain`, which comes from elsewhere, is the chunk's bytes.
  virtual bool is_chunk(const Chunk& chunk, ByteView plain) { return sha256(plain) == chunk.hash; }
  /// See `PackReader::prefers_whole_packs`.
  virtual bool prefers_whole_packs() = 0;
  /// See `PackReader::path_to`.
  virtual ReadPath path_to(const Chunk& chunk) = 0;
  /// For fetching and opening. Its jobs end before the source does.
  virtual WorkerPool& transfers() = 0;

  Buffer open_chunk(const Chunk& chunk, const Buffer& sealed) {
    std::optional<Buffer> plain = open_if_sound(chunk, sealed);
    return plain ? *std::move(plain) : recover(chunk);
  }
  Buffer read_chunk(const Chunk& chunk) {
    return open_chunk(chunk, fetch_sealed(chunk.pack, chunk.offset, chunk.sealed_size));
  }

  ChunkCache cache;
  /// What its FileReaders hold or fetch ahead, together.
  std::atomic<uint64_t> bytes_ahead = 0;
};

}  // namespace strew
