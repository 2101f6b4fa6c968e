#pragma once

#include <vector>

#include "overlay/dht/router.h"

namespace strew::dht {

/// A node that answered a lookup.
struct Witness {
  Contact contact;
  std::optional<Seed::Kind> seed;
  Fields results;
  /// The networks through which it was found.
  Networks networks = 0;
  /// It takes none of the closest places: it gave no token, its address has its share of them, or
  /// it is not of the software that was sought.
  bool is_passed_over = false;

  bool runs_strew() const { return software_of(results) != Software::stock; }
};

/// The field with the token that a write to a node must carry, after its reply to `query`.
const char* token_field(const Fields& reply, std::string_view query);

struct WalkPlan {
  Among among = Among::all_nodes;
  /// The networks whose nodes it starts from.
  Networks networks = kAllNetworks;
  /// Whether to wait only briefly for a first answer, since there is another way to try.
  bool has_other_way = false;
  /// Only tokens are wanted, so that a node which gave one lately need not be asked again.
  bool wants_only_tokens = false;
  /// It then ends with the answers so far.
  Steady::duration longest = std::chrono::seconds(10);
};

/// The one iterative lookup: sends `query`, with `target` added, to ever closer nodes until the
/// closest that are alive have answered. Returns all that did, in the order of `rank_witnesses`.
///
/// A node that is late is not waited for, unless the user named it or few others answered. Throws
/// only Fault::cancelled.
std::vector<Witness> walk(Router& router, const NodeId& target, const Query& query,
                          const WalkPlan& plan);

/// Closest first, and those that are passed over last.
void rank_witnesses(std::vector<Witness>& witnesses, const NodeId& target);

/// Whether a node other than the peer itself is among them.
bool has_other_node(const std::vector<Witness>& witnesses, Software at_least = Software::stock);

}  // namespace strew::dht
