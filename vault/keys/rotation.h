#pragma once

#include <set>

#include "vault/api/keys.h"

namespace strew {

/// Does what the root needs, as far as the reachable accounts allow: makes a new one if a shred
/// or a change calls for it, gives every account its part, and deletes the older roots.
/// `held` are the roots that the accounts were last seen to hold parts of.
///
/// The order is what keeps the vault from being lost: a head under both roots, then the parts,
/// then every account's heads merged, then a head under the new root alone, and only then the
/// deletions. Any device can carry on from any point.
Pending finish_rotation(Vault& vault, const std::set<RootId>& held);

}  // namespace strew
