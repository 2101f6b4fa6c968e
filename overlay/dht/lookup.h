#pragma once

#include <vector>

#include "overlay/dht/discovery/walk.h"
#include "overlay/dht/router.h"

// Lookups, and writes to the nodes that they find. Each throws Fault::unreachable if the peer has
// joined a network and no other node answers, and Fault::cancelled once its router has stopped.
namespace strew::dht {

/// Sends `query`, with `target` added, to the strew nodes that are closest to it, after seeking
/// strew's nodes among stock ones if need be. Returns all nodes that answered, the closest useful
/// ones first. If none of them runs strew, none was to be found.
///
/// After "find_node", a witness may be one that was not asked, since it gave a token lately.
std::vector<Witness> look_up(Router& router, const NodeId& target, const Query& query);

/// The same among nodes of any software, as BitTorrent's clients do it.
std::vector<Witness> look_up_among_all(Router& router, const NodeId& target, const Query& query);

/// Not the peer itself, unless it is its own network: a record that only it holds leaves with it.
bool speaks_for_network(const Router& router, const Witness& witness);

/// Where a record belongs: the first kReplicas of `witnesses` in each realm, and the nodes that the
/// user named.
std::vector<Witness> replicas_among(std::vector<Witness> witnesses);

/// Adds those of `more` that are not among `witnesses` yet.
void add_witnesses(std::vector<Witness>& witnesses, std::vector<Witness> more);

/// Gives each replica the `query` that stores a record, with the token that it handed out.
/// Returns their answers, of which at least one is another node's.
std::vector<Fields> offer_record(Router& router, const std::vector<Witness>& replicas,
                                 const Query& query);

/// Whether an answer to `offer_record` says that the node has the record.
bool has_taken(const Fields& answer);

/// The error for a record that none of `answers` took.
Error refusal_error(const std::vector<Fields>& answers);

}  // namespace strew::dht
