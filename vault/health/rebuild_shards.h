#pragma once

#include <vector>

#include "vault/api/health.h"
#include "vault/core/vault_core.h"

namespace strew {

/// Gives the accounts at `positions` what their listings show them to lack, stopping after about
/// `budget` bytes of shards. What fails is warned about and counted, not thrown. Positions mean
/// something only within one Connections, and the vault may have moved on to other ones.
SyncSummary rebuild_shards(VaultCore& core, Connections& connections,
                           const std::vector<size_t>& positions, uint64_t budget,
                           const Operation& operation = {});
/// The same for their key parts, bundles and heads alone.
SyncSummary restore_index_copies(VaultCore& core, Connections& connections,
                                 const std::vector<size_t>& positions);

}  // namespace strew
