#pragma once

#include "vault/api/vault.h"

// What an account must pass before the vault uses it.

namespace strew {

/// Probes a new account, checks that it holds no vault, and gives it its marker.
void prepare_account(const AccountSpec& spec, const AccountId& id, const VaultId& vault,
                     const Environment& environment);

}  // namespace strew
