#pragma once

#include <condition_variable>
#include <mutex>
#include <vector>

#include "overlay/dht/router.h"

// How strew's nodes find each other among stock ones: those that can be reached announce
// themselves, as if they had a torrent, under a few hashes that everybody can work out.
namespace strew::dht {

/// Each changes once a day, at an hour of its own.
std::vector<NodeId> rendezvous_hashes(Timestamp now);

/// Reads the announcements in `networks`, and makes contacts of those that answer as strew's nodes.
/// If `announces`, it also announces the peer. Returns whether any other node answered.
bool meet_strew_nodes(Router& router, Networks networks, bool announces);

/// Has one of a peer's lookups at a time meet strew's nodes for all, and ever more rarely while
/// there are none. Any thread may use it.
class Rendezvous {
 public:
  enum class Outcome : uint8_t { not_due, silence, answer };

  /// Seeks in the networks that have stock nodes and no current strew node, if that is due. An
  /// attempt that has ended after `since` counts as the caller's own.
  Outcome seek(Router& router, Steady::time_point since);

 private:
  void end_attempt(Outcome outcome, bool has_found);

  std::mutex mutex_;
  std::condition_variable_any ended_;
  bool is_running_ = false;
  Outcome last_ = Outcome::not_due;
  Steady::time_point ended_at_;
  Steady::time_point due_at_;
  Steady::duration pause_{};
};

}  // namespace strew::dht
