#pragma once

#include <optional>

#include "base/error.h"

// For when data that the index names is gone, or about to go. None of these commits.
namespace strew {

class ChunkIo;
struct VaultCore;

/// Lists the accounts, and adds the packs that they cannot give to the home's LostPacks.
void note_missing_packs(VaultCore& core);

/// Stores again what can be had of the chunks in lost packs, and points their contents there. A
/// content keeps its id and its bytes, so every version of it is healed. Returns how many chunks.
uint64_t salvage_chunks(ChunkIo& io);

/// For a device that clean-up has not waited for: salvages what that has deleted, or may be about
/// to. Returns an error that names the files which stay lost, if any do.
std::optional<Error> salvage_after_absence(ChunkIo& io);

}  // namespace strew
