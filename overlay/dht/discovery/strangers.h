#pragma once

#include <atomic>
#include <set>

#include "base/clock.h"
#include "overlay/dht/message.h"

namespace strew::dht {

/// Proves that a socket can be reached: a router or firewall lets in only those to which the socket
/// has sent something, unless its port is open. It must be told of every packet, by one thread.
class Strangers {
 public:
  explicit Strangers(Instant now) : opened_(now) {}

  void note_sent(const Endpoint& to, Instant now);
  /// Returns whether it is a stranger.
  bool note_received(const Endpoint& from);

  /// Open once a stranger has come from as far away as the socket sends. Any thread may ask.
  Reach reach(Instant now) const;

 private:
  const Instant opened_;
  /// Those to which it has sent in this period, and in the one before.
  std::set<Bytes> lately_;
  std::set<Bytes> earlier_;
  Instant period_ends_;
  /// The periods to come in which it cannot tell, since there were too many to hold.
  int blind_periods_ = 0;
  std::atomic<Scope> farthest_sent_ = Scope::loopback;
  std::atomic<Scope> farthest_stranger_ = Scope::unusable;
};

}  // namespace strew::dht
