#pragma once

#include <thread>

#include "overlay/dht/discovery/handover.h"
#include "overlay/dht/router.h"

namespace strew::dht {

/// Makes a full peer known to the strew nodes near `id` and, if `everywhere`, to some at each
/// distance and to stock nodes. Throws as lookups do.
void greet_around(Router& router, const NodeId& id, bool everywhere);

/// What a full peer does for its networks once it has joined, on a thread of its own: it announces
/// itself if it can be reached, meets those that have, and hands records on.
class Membership {
 public:
  /// Both must outlive it, and `router` must be stopped first.
  Membership(Router& router, Store& store, const StoreLimits& limits);

 private:
  void run(const std::stop_token& stop);
  void meet_if_due();

  Router& router_;
  Handover handover_;
  Steady::time_point meet_at_;
  bool has_announced_ = false;
  /// `Transports::changes` at the last meeting.
  uint64_t met_at_change_ = 0;
  std::jthread thread_;
};

/// What the peer knows of each network that it has joined.
std::vector<NetworkState> network_states(Router& router);
/// Asks each of those for its nodes, and for its strew nodes.
void probe_networks(Router& router);

}  // namespace strew::dht
