#include <algorithm>

#include "overlay/sharing/contacts.h"
#include "overlay/sharing/network/state.h"
#include "web/api/route.h"

// The vault's networks, and how each is doing.
namespace strew::web {
namespace {

/// By the server's own peer, which does not count itself among the strew nodes.
std::vector<dht::NetworkState> live_states(Network& network) {
  const auto is_in_trouble = [](const dht::NetworkState& one) {
    return trouble_of(one).has_value();
  };
  std::vector<dht::NetworkState> states = network.states();
  try {
    // It may have only just begun to look.
    if (std::ranges::any_of(states, is_in_trouble)) states = network.peer().probe();
  } catch (const Error& error) {
    if (error.fault() != Fault::unreachable) throw;
  }
  return states;
}

http::Response get_networks(const RouteCall& call) {
  std::vector<dht::NetworkState> states;
  Waiting waiting;
  call.drive().network().use([&](Network& network) {
    states = live_states(network);
    waiting = waiting_for_network(call.vault(), network);
  });
  const auto network_json = [](const dht::NetworkState& state) {
    return Json{{"network", state.name},
                {"answers", state.answers},
                {"nodes", state.nodes},
                {"strew_nodes", state.strew_nodes},
                {"device_reachable", state.is_reachable},
                {"problem", problem_json(trouble_of(state))}};
  };
  return reply({{"networks", list_json(states, network_json)},
                {"pending_shares", waiting.pending},
                {"due_records", waiting.due},
                {"records", waiting.publications}});
}

http::Response post_networks_join(const RouteCall& call) {
  const std::string name = network_name(call.in.text("network"));
  call.drive().begin_edit();
  join_network(call.vault(), name);
  call.drive().end_edit();
  Pending trouble;
  call.drive().network().use([&](Network& network) {
    for (const dht::NetworkState& state : live_states(network)) {
      if (state.name == name) trouble = trouble_of(state);
    }
  });
  return reply({{"network", name}, {"problem", problem_json(trouble)}});
}

http::Response post_networks_leave(const RouteCall& call) {
  const std::string name = network_name(call.in.text("network"));
  call.drive().begin_edit();
  leave_network(call.vault(), name);
  call.drive().end_edit();
  return reply({{"network", name}});
}

}  // namespace

ApiRoutes network_routes() {
  return {{"GET", "networks", "", get_networks, Needs::home},
          {"POST", "networks/join", "network", post_networks_join},
          {"POST", "networks/leave", "network", post_networks_leave}};
}

}  // namespace strew::web
