#pragma once

#include <atomic>
#include <vector>

#include "overlay/dht/records.h"
#include "overlay/dht/router.h"

// Sets that anyone may add to and nobody may take from, which only strew's nodes keep. Both throw
// Fault::unreachable if none of those answers.
namespace strew::dht {

/// Adds `member` to the set. A posting or withdrawal is dated and signed here, so that it takes the
/// place of whatever `signer` had under its name.
void add_member(Router& router, const NodeId& target, Member member, const Signer& signer);

/// What reads of sets may take in together, besides their first pages.
struct ReadBudget {
  std::atomic<int64_t> bytes = INT64_MAX;
  /// Whether some node had more to give when a read ended.
  std::atomic<bool> left_unread = false;
};

/// The verified words and postings that the set's nodes hold between them, without those that are
/// expired or that any of them knows to be withdrawn. If the budget runs out or the router stops
/// while it pages through a large set, it returns what it has.
std::vector<Member> read_set(Router& router, const NodeId& target, ReadBudget& budget);

inline std::vector<Member> read_set(Router& router, const NodeId& target) {
  ReadBudget unlimited;
  return read_set(router, target, unlimited);
}

}  // namespace strew::dht
