#pragma once

#include <cstdint>

#include "vault/vault.h"

namespace strew {

struct SyncSummary {
  /// What waited in the home.
  uint64_t delivered_bytes = 0;
  /// What accounts had missed, lost or damaged, and hold again.
  uint64_t mended_objects = 0;
  uint64_t mended_bytes = 0;
  /// What could not be mended. Each cause has been warned about.
  uint64_t unmended_objects = 0;
};

/// Merges other devices' work, commits what waits in the home, and gives every reachable account
/// all that it lacks. Needs k accounts. A read-only device only merges.
SyncSummary sync(Vault& vault);

}  // namespace strew
