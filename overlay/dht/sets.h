#pragma once

#include <vector>

#include "overlay/dht/records.h"
#include "overlay/dht/router.h"

// Sets that anyone may add to and nobody may take from, which only strew's nodes keep. Both throw
// Fault::unreachable if none of those answers.
namespace strew::dht {

/// Adds `member` to the set. A posting or withdrawal is dated and signed here, so that it takes the
/// place of whatever `signer` had under its name.
void add_member(Router& router, const NodeId& target, Member member, const Signer& signer);

/// The verified words and postings that the set's nodes hold between them, without those that are
/// expired or that any of them knows to be withdrawn.
std::vector<Member> read_set(Router& router, const NodeId& target);

}  // namespace strew::dht
