#pragma once

#include <optional>
#include "vault/chunks/chunk_io.h"

namespace strew {

struct SpoolUpload {
  /// Whether a pack has left the spool.
  bool any = false;
  /// Set if some have stayed for lack of room on the accounts.
  std::optional<Error> refusal;
  /// Those that have stayed because a chunk in them does not open, or cannot be read.
  std::set<PackId> damaged;
};

/// Checks and uploads the spool's closed packs, the smallest first, and records them. Throws for
/// any failure but damage and the accounts' lack of room.
SpoolUpload upload_closed_packs(ChunkIo& io);

/// Uploads what the intact files of `journal` need of the packs that have stayed, file by file and
/// the smallest first, as long as there is room. Returns what is left.
Stuck store_what_fits(ChunkIo& io, const Changes& journal, const SpoolUpload& upload);

/// Tells the backlog and the home, and warns if other files are stuck than before. Packs that no
/// file needs are thrown away.
void note_stuck(ChunkIo& io, std::optional<Stuck> stuck);

/// See `Vault::held_back`.
Pending describe_stuck(const ChunkIo& io, const Path& within = {});

/// Whether all that waits is stuck, and it is not yet time to try that again.
bool is_only_stuck_work_left(ChunkIo& io);

}  // namespace strew
