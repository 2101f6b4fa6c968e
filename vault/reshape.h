#pragma once

#include <cstdint>
#include <stop_token>

#include "vault/vault.h"

namespace strew {

class Connections;

struct ReshapeSummary {
  uint64_t packs = 0;
  /// Uploaded, with parity.
  uint64_t bytes = 0;
  /// Packs that could not be read or placed. They stay as they were, and have been warned about.
  uint64_t failed = 0;
  /// Those of them that are not lost: an account was away, or had no room.
  uint64_t unplaced = 0;
};

/// Lays out again the packs that do not fit the vault as it is now: those with a shard on an
/// account that has gone, with another parity, or narrower than placement would make them now.
/// It commits as it goes. The shards that it replaces are left for `collect_garbage`.
/// After a `stop` it returns what it has done.
ReshapeSummary reshape(Vault& vault, bool dry_run, const std::stop_token& stop = {});

/// `reshape`, if a pack has a shard on an account that has left the vault. A device that had not
/// seen it leave may have put one there. Returns false if an account's absence stood in the way.
bool rehome_packs(Vault& vault);

/// `reshape` for accounts and a parity that the vault is about to have. It reads from those it has.
ReshapeSummary reshape_onto(Vault& vault, Connections& target, bool dry_run);

}  // namespace strew
