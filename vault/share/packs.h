#pragma once

#include "scheduler/pack_reader.h"
#include "vault/chunks/chunk_source.h"
#include "vault/share/manifest.h"

// A share's packs, as owner and recipient both read them.
namespace strew {

/// Lets the scheduler use a `shared/` folder, where a shard lies at the top under its bare id.
std::shared_ptr<Account> without_folders(std::shared_ptr<Account> shared);

/// Knows which chunks a share's files have, wherever those come from.
class SharedChunks : public ChunkSource {
 public:
  /// The manifest's files have their contents' ids. Both must outlive it.
  SharedChunks(const Manifest& manifest, WorkerPool& transfers);

  /// Throws Fault::conflict for a file that is not the share's.
  Cursor chunks_from(const Version& file, uint64_t offset) override;
  WorkerPool& transfers() override { return transfers_; }

 private:
  WorkerPool& transfers_;
  std::map<ContentId, const SharedEntry*> files_;
};

/// It opens chunks only if they match their hashes, since every recipient knows their keys.
class SharePacks : public SharedChunks {
 public:
  /// All three must outlive it.
  SharePacks(const Manifest& manifest, PackReader& reader, WorkerPool& transfers)
      : SharedChunks(manifest, transfers), manifest_(manifest), reader_(reader) {}

  Buffer fetch_sealed(const PackId& pack, uint32_t offset, uint32_t size,
                      const std::stop_token& stop = {}) override;
  std::optional<Buffer> open_if_sound(const Chunk& chunk, const Buffer& sealed) override;
  Buffer recover(const Chunk& chunk) override;
  bool prefers_whole_packs() override { return reader_.prefers_whole_packs(); }
  ReadPath path_to(const Chunk& chunk) override;

 private:
  const Manifest& manifest_;
  PackReader& reader_;
};

}  // namespace strew
