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
  Handover(Router& router, Store& store, uint64_t bytes_a_day)
      : router_(router), store_(store), bytes_a_day_(bytes_a_day) {}

  /// Acts on the nodes that have come and gone since the last call. The first call only takes note.
  void run(const NodeId& own_id);

 private:
  struct Node {
    Contact contact;
    bool is_current = false;
  };
  /// The rows that are due to one node, by the party that is charged for them.
  using Due = std::map<Bytes, std::vector<Store::Held>>;

  std::vector<Endpoint> heirs_of(const NodeId& target, const NodeId& own_id,
                                 const std::vector<Node>& now) const;
  std::map<Endpoint, Due> find_due(const NodeId& own_id, const std::vector<Node>& now);
  uint64_t allowance_for(const Endpoint& heir);
  void hand(const Endpoint& heir, Due due);
  bool send(const std::vector<Request>& batch);

  Router& router_;
  Store& store_;
  const uint64_t bytes_a_day_;
  std::optional<std::vector<Node>> before_;
  int64_t day_ends_ = 0;
  uint64_t spent_ = 0;
  std::map<Bytes, uint64_t> spent_on_;
};

}  // namespace strew::dht
