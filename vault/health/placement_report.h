#pragma once

#include <optional>
#include <vector>

#include "vault/api/status.h"
#include "vault/core/connections.h"
#include "vault/core/rooms.h"

namespace strew {

/// What placement would do now with these rooms, as `status` tells it.
struct PlacementReport {
  /// In the pool's order.
  std::vector<AccountPlacement> accounts;
  /// Room for files. Empty if too few accounts state theirs, or too few are reachable.
  std::optional<uint64_t> capacity;
};

PlacementReport report_placement(Connections& connections, const std::vector<AccountRoom>& rooms);

}  // namespace strew
