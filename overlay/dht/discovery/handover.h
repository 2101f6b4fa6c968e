#pragma once

#include <map>
#include <vector>

#include "overlay/dht/router.h"
#include "overlay/dht/store.h"

namespace strew::dht {

/// Gives a full peer's records to the strew nodes that have come to be among the closest to them,
/// because these are new or others have gone. One thread uses it.
class Handover {
 public:
  /// Takes the nodes that are there now for holders of what they should hold.
  Handover(Router& router, Store& store, uint64_t bytes_a_day);

  /// Acts on the nodes that have come and gone since the last call. Returns how long it has
  /// searched the store.
  Steady::duration run();

 private:
  struct Node {
    Contact contact;
    bool is_current = false;

    bool operator==(const Node&) const = default;
  };
  /// The rows that are due to one node, by the party that is charged for them.
  using Due = std::map<Bytes, std::vector<Store::Held>>;

  /// The peer and the strew nodes of one realm, the closest to it first.
  using Nodes = std::vector<Node>;

  std::map<Realm, Nodes> present_nodes();
  static Nodes places_near(const NodeId& target, const Nodes& nodes);
  static std::vector<Endpoint> heirs_of(const NodeId& target, const Nodes& before,
                                        const Nodes& now);
  void find_due(const Nodes& before, const Nodes& now, std::map<Endpoint, Due>& due);
  uint64_t allowance_for(const Endpoint& heir);
  void hand(const Endpoint& heir, Due due);
  bool send(const std::vector<Request>& batch);

  Router& router_;
  Store& store_;
  const uint64_t bytes_a_day_;
  std::map<Realm, Nodes> before_;
  int64_t day_ends_ = 0;
  uint64_t spent_ = 0;
  std::map<Bytes, uint64_t> spent_on_;
};

}  // namespace strew::dht
