#pragma once

#include <vector>

#include "overlay/dht/router.h"

namespace strew::dht {

/// How many of the nodes closest to its key are given a record.
inline constexpr size_t kReplicas = 8;

/// A node that answered a lookup.
struct Witness {
  Contact contact;
  std::optional<Seed::Kind> seed;
  Fields results;

  bool runs_strew() const { return results.number(kVersionField).has_value(); }
};

/// The one iterative lookup: sends `query`, with `target` added, to ever closer nodes until the
/// closest that are alive have answered. Returns all that did, closest first.
///
/// A node that is late is passed over, not waited for, unless the user named it or few others
/// answered. Throws Fault::unreachable if the peer has joined a network and no other node answers.
std::vector<Witness> look_up(Router& router, const NodeId& target, Query query);

/// Where a record belongs: the first kReplicas of `witnesses` in each realm, and the nodes that the
/// user named.
std::vector<Witness> replicas_among(std::vector<Witness> witnesses);

/// Gives each replica the `query` that stores a record, with the token that it handed out.
/// Returns their answers; throws Fault::unreachable if there is none but the peer's own.
std::vector<Fields> offer_record(Router& router, const std::vector<Witness>& replicas,
                                 const Query& query);

/// The error for a record that none of `answers` took.
Error refusal_error(const std::vector<Fields>& answers);

}  // namespace strew::dht
