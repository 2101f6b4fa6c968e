#pragma once

#include "vault/browse.h"
#include "vault/download.h"
#include "vault/get.h"

namespace strew {

/// A tree of files that can be written out: the vault's own, or a share.
struct GetSource {
  /// Gets a chunk and its offset in the file, and returns whether to go on.
  using Visitor = std::function<bool(uint64_t offset, const Chunk&)>;

  std::function<std::vector<Entry>(const FolderId&)> list;
  std::function<void(const Version& file, const Visitor&)> visit_chunks;
  ChunkOrigin origin;
  Reporter& reporter;
  /// Whether an unfinished large file stays, for the next run to go on with.
  bool resumable = false;

  std::vector<Chunk> chunks(const Version& file) const;
};

/// The vault must outlive the result.
GetSource source_of(Vault& vault);

/// The work of `get`, for one of the source's entries.
GetSummary write_out(const GetSource& source, const Entry& entry,
                     const std::filesystem::path& destination, const GetOptions& options);

}  // namespace strew
