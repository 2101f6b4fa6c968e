#pragma once

#include <cstdint>

#include "vault/api/vault.h"

namespace strew {

/// Hollows every version of a file or symlink that was replaced or deleted no later than `cutoff`,
/// and returns how many. Current versions always stay, whatever any clock says, and so do
/// those that a direct share shows.
uint64_t drop_history(Vault& vault, Timestamp cutoff);

}  // namespace strew
