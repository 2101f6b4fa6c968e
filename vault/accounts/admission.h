#pragma once

#include <vector>

#include "vault/api/vault.h"

// What an account must pass before the vault uses it.

namespace strew {

/// Probes a new account, checks that it holds no vault, and gives it its marker.
void prepare_account(const AccountSpec& spec, const AccountId& id, const VaultId& vault,
                     const Environment& environment);

/// Creates the `shared/` folder of `account`, which has its marker, and judges its `read=` option;
/// see `probe_read_access`. `vault` is all the accounts, this one included. Errors name the
/// account.
void check_read_access(const AccountSpec& account, const std::vector<AccountSpec>& vault,
                       const Environment& environment);

}  // namespace strew
