#pragma once

#include <cstdint>
#include <stop_token>

#include "vault/api/vault.h"

namespace strew {

class Connections;

/// Lays out again the packs that do not fit the vault as it is now: those with a shard on an
/// account that has gone, with another parity, or narrower than placement would make them now.
/// It commits as it goes. The shards that it replaces are left for `collect_garbage`.
/// What it has done before a stop is committed too.
RestripeSummary restripe(Vault& vault, const Operation& operation);

/// `restripe`, if a pack has a shard on an account that has left the vault. A device that had not
/// seen it leave may have put one there. Returns false if an account's absence stood in the way.
bool evacuate_removed_accounts(Vault& vault);

/// `restripe` for accounts and a parity that the vault is about to have. It reads from those it
/// has.
RestripeSummary restripe_onto(Vault& vault, Connections& target, bool dry_run,
                              const Operation& operation);

}  // namespace strew
