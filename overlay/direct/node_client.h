#pragma once

#include <functional>
#include <optional>

#include "overlay/dht/router.h"

namespace strew::direct {

/// The error for a network whose nodes are all too old, or are not strew's.
Error no_ring_node_error();

/// Asks one node the `query` that is made for its token, and gets a token first if `token` is empty
/// or no longer good. Empty if the node does not answer. If it takes no rings, the reply is that to
/// a ping.
std::optional<dht::Fields> ask_ring_node(dht::Router& router, const dht::Endpoint& node,
                                         Bytes& token,
                                         const std::function<dht::Query(ByteView token)>& query);

}  // namespace strew::direct
