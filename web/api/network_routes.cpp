#include <algorithm>

#include "overlay/sharing/contacts.h"
#include "overlay/sharing/network/state.h"
#include "web/api/route.h"

// The vault's networks, and how each is doing.
namespace strew::web {
namespace {

http::Response get_networks(const RouteCall& call) {
  std::vector<dht::NetworkState> states;
  Waiting waiting;
  call.drive().network().use([&](Network& network) {
    states = network.states();
    waiting = waiting_for_network(call.vault(), network);
  });
  // The server's peer may have only just begun to look.
  std::vector<std::string> doubtful;
  for (const dht::NetworkState& state : states) {
    if (trouble_of(state)) doubtful.push_back(state.name);
  }
  for (dht::NetworkState& probed : probe_networks(call.vault(), doubtful)) {
    dht::NetworkState& state = *std::ranges::find(states, probed.name, &dht::NetworkState::name);
    probed.is_reachable = state.is_reachable;
    state = std::move(probed);
  }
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
  const Pending trouble = trouble_of(probe_networks(call.vault(), {name}).front());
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
