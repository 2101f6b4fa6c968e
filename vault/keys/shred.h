#pragma once

#include "vault/api/vault.h"

namespace strew {

/// Ends the shares of shredded files that were made while the shred was, or on a device that had
/// not seen it. If there were any it returns true, and the next commit replaces the root again.
bool end_shredded_shares(Vault& vault);

}  // namespace strew
