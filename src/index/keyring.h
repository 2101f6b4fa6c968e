#pragma once

#include <optional>
#include <vector>

#include "index/home.h"
#include "index/root.h"
#include "scheduler/grid.h"

namespace strew {

/// The root that this home seals its heads under.
Root current_root(Home& home);
void set_current_root(Home& home, const Root& root);

/// The newest root of `vault` that the reachable accounts' parts rebuild. Throws
/// Fault::wrong_passphrase only if sound parts were enough and the passphrase did not open them.
Root recover_root(Grid& grid, const VaultId& vault, Passphrase& passphrase, Reporter& reporter);

}  // namespace strew
