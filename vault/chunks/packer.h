#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "base/worker_pool.h"
#include "vault/chunks/chunk_io.h"
#include "vault/chunks/chunk_store.h"
#include "vault/chunks/leftovers.h"
#include "vault/chunks/pack_sink.h"
#include "vault/core/connections.h"

namespace strew {

/// Fills packs in memory and uploads each when it is full, a few at a time. Where an account
/// runs out of room, a pack is cut to fit. As a pack arrives it
/// is recorded in the index and its chunks in the home, so that no later run uploads them again.
/// After a failed upload every call throws that failure.
class Packer final : public PackSink {
 public:
  /// Takes the place of the vault's accounts, index and home. Several threads call it at once.
  struct Elsewhere {
    ChunkStore::Recall recall;
    /// Gets each pack, unpadded. Once it returns, `recall` must find the chunks.
    std::function<void(const PackId&, const Buffer&, const std::vector<Chunk>&)> store;
    /// For a reader that cannot expand chunks.
    bool is_uncompressed;
  };

  explicit Packer(ChunkIo& io, Elsewhere elsewhere = {});
  /// Waits for the uploads that have begun.
  ~Packer() override;
  Packer(const Packer&) = delete;
  Packer& operator=(const Packer&) = delete;

  /// The store that lays its new chunks into this packer.
  ChunkStore& store() { return store_; }

  void place(Chunk& chunk, ByteView condensed) override;
  bool compresses() const override { return !elsewhere_.is_uncompressed; }

  /// Whether none of these chunks is in a pack that is still on its way.
  bool have_arrived(const std::vector<Chunk>& chunks) const;
  /// Throws if an upload has failed.
  void check() const;
  /// Uploads the open pack too, and waits for all. No `place` may run meanwhile.
  void flush();
  /// Call it once a content has these chunks; see Leftovers.
  void note_named(const std::vector<Chunk>& chunks) { leftovers_.note_named(chunks); }

 private:
  struct Pack;

  void make_room(size_t size, std::unique_lock<std::mutex>& lock);
  size_t ask_limit(size_t size, std::unique_lock<std::mutex>& lock);
  void close_open_pack();
  void start_if_ready(const std::shared_ptr<Pack>& pack);
  void upload(Pack& pack);
  void throw_failure() const;

  ChunkIo& io_;
  const std::shared_ptr<Connections> connections_;
  const size_t most_packs_;
  const Elsewhere elsewhere_;
  ChunkStore store_;
  /// Held while a chunk is given its place, which may mean waiting. Taken before `mutex_`.
  std::mutex placing_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<Pack> open_;
  std::set<PackId> on_the_way_;
  std::optional<Error> failure_;
  Leftovers leftovers_;
  WorkerPool uploaders_;
};

}  // namespace strew
