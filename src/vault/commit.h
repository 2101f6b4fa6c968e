#pragma once

#include "vault/vault.h"

// The way from the home to the accounts: shards, then index, then head.
namespace strew {

/// See `Vault::upload_spool`.
bool upload_closed_packs(VaultParts& parts);

/// Takes everything that waits in the home to the accounts. Throws unless k have it.
void deliver_home(VaultParts& parts);

/// See `Vault::commit`.
void commit_home(Vault& vault);

}  // namespace strew
