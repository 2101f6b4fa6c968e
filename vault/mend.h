#pragma once

#include <vector>

#include "vault/sync.h"

namespace strew {

/// Gives the accounts at `positions` what an audit finds them to lack, stopping after about
/// `budget` bytes of shards. What fails is warned about and counted, not thrown.
SyncSummary mend(VaultParts& parts, const std::vector<size_t>& positions, uint64_t budget);
/// The same for their key parts, bundles and heads alone.
SyncSummary mend_index(VaultParts& parts, const std::vector<size_t>& positions);

}  // namespace strew
