#pragma once

#include <filesystem>

#include "index/home/home.h"
#include "vault/api/path.h"

// The list of what `put` and `get` were run on. Baselines are filed under keyed hashes, so only
// this list leads to those of a copy that has been deleted.
namespace strew {

/// Notes that the canonical path `local` was used as a copy of `stored`, unless it is not there.
/// Call it inside a transaction.
void note_known_copy(Home& home, const std::filesystem::path& local, const Path& stored,
                     Timestamp now);

}  // namespace strew
