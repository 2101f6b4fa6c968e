#include "overlay/direct/node_client.h"

namespace strew::direct {

Error no_ring_node_error() {
  return {Fault::unreachable,
          "no node of the network can ring or relay for direct transfer: they run an older strew, "
          "or are not strew's",
          Advice("Ask whoever runs the node to upgrade it.").then(NextStep::join_network)};
}

std::optional<dht::Fields> ask_ring_node(dht::Router& router, const dht::Endpoint& node,
                                         Bytes& token,
                                         const std::function<dht::Query(ByteView token)>& query) {
  constexpr size_t kLongestToken = 32;
  for (int tries_left = 1;; --tries_left) {
    const bool has_token = !token.empty();
    std::optional<dht::Fields> reply =
        router.ask({{node, has_token ? query(token) : dht::Query{"ping"}}}).front();
    const bool rings = reply && dht::offers(*reply, dht::kOffersRings);
    token = rings ? reply->bytes(dht::kTokenField).substr(0, kLongestToken) : "";
    if (!rings || tries_left == 0 || (has_token && !has_status(*reply, dht::Status::refused))) {
      return reply;
    }
  }
}

}  // namespace strew::direct
