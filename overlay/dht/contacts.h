#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <vector>

#include "overlay/dht/endpoint.h"
#include "overlay/dht/message.h"

namespace strew::dht {

using Steady = std::chrono::steady_clock;

struct Contact {
  NodeId id;
  Endpoint at;
};

/// Kademlia's metric: the XOR of the two.
NodeId distance(const NodeId& a, const NodeId& b);

/// The nodes that a reply names, as far as `informant` may name them. Takes any bytes.
std::vector<Contact> parse_contacts(const Fields& reply, const Endpoint& informant);

/// What a peer's own queries have taught it: who answers, who has stopped, and how long an answer
/// takes. It is bounded, and any thread may use it.
class Contacts {
 public:
  void note_answer(const Contact& contact, Steady::duration round_trip);
  void note_silence(const Endpoint& at);

  /// Whether it left a query unanswered in the last minute, and has not answered since.
  bool is_silent(const Endpoint& at) const;
  /// Up to `count` of each realm.
  std::vector<Contact> closest(const NodeId& target, size_t count) const;
  size_t size() const;
  /// After this long, an answer is probably not coming: TCP's estimate (RFC 6298).
  Steady::duration timeout() const;

 private:
  mutable std::mutex mutex_;
  std::map<Endpoint, NodeId> answering_;
  std::map<Endpoint, Steady::time_point> silent_;
  Steady::duration mean_ = std::chrono::milliseconds(100);
  Steady::duration deviation_ = std::chrono::milliseconds(50);
};

}  // namespace strew::dht
