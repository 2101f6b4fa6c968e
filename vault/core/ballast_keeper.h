#pragma once

#include "vault/core/vault_core.h"

// On an account that states no limit, the ballast is the only room for getting out of a full vault.
// Any commit may use it, so small saves must end before they have used it up.
namespace strew {

/// Stores a ballast of `size`, and returns the size that it stored. A ballast of at least
/// kBallastSize, which the account `has`, is replaced only by a whole one. Otherwise the account
/// keeps what fits.
size_t renew_ballast(Account& account, const Call& call, size_t size, bool has);

/// Gives each reachable account a ballast of `size`. One that has no room for that keeps what fits.
void give_ballast(VaultCore& core, size_t size);

/// Whether more accounts than can be spared have no room for half of the ballast that they were
/// last given. It asks them only if one has refused a ballast since it last said no, and says no
/// while too few answer.
bool is_ballast_running_out(VaultCore& core);

}  // namespace strew
