#pragma once

#include <cstdint>

#include "vault/check.h"
#include "vault/reshape.h"

namespace strew {

struct RepairSummary {
  /// Shards, index objects, key parts, markers and shares' objects that were stored again.
  uint64_t mended_objects = 0;
  uint64_t mended_bytes = 0;
  /// Heads that were cut short or damaged.
  uint64_t removed_heads = 0;
  /// Chunks of packs beyond rebuilding that were still readable, or stored again since, and that
  /// their files now find elsewhere.
  uint64_t rescued_chunks = 0;
  ReshapeSummary reshaped;
  /// How things stand afterwards. What could not be mended has been warned about.
  CheckReport after;
};

/// Refreshes, mends what listings show and what checks and reads have found in this home, and then
/// lays out again the packs that are narrower than they could be. It reads `options.read_fraction`
/// of the data first. Needs k accounts. After an interruption the same call goes on.
RepairSummary repair(Vault& vault, const CheckOptions& options = {});

}  // namespace strew
