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
/// deletions. Any device can carry on from any point. What stops it is noted in the home, and
/// `pending_rotation` tells of it.
void finish_rotation(Vault& vault, const std::set<RootId>& held);

/// For after a refresh. If another device has replaced the root and left no older part on any
/// account, this does the rest for this home: it drops the old secrets from its key file, and no
/// longer counts the change as pending. It asks the accounts only while that is in question, and
/// writes nothing to them.
void follow_finished_rotation(Vault& vault);

}  // namespace strew
