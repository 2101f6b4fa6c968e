#pragma once

#include <cstdint>

#include "vault/vault.h"

namespace strew {

/// The least time between the starts of two passes over a vault.
inline constexpr int64_t kScrubPassSeconds = int64_t{30} * 24 * 3600;

/// One step of a slow pass over all stored bytes: verifies the next pack or index bundle, and mends
/// what is wrong with it. The home keeps the place and the pace, so a step that would exceed
/// `bytes_per_day`, in whatever process, does nothing. Nor does one while an account is away.
/// Returns how much it read.
uint64_t scrub(Vault& vault, uint64_t bytes_per_day);

}  // namespace strew
