#include "overlay/sharing/network/state.h"

#include <algorithm>
#include <future>
#include <thread>

#include "base/text.h"
#include "overlay/dht/router.h"
#include "overlay/sharing/publishing/renewal.h"
#include "vault/api/attention.h"

namespace strew {
namespace {

constexpr std::chrono::seconds kLongestProbe{10};

/// Looking up a host's name cannot be called off, so it runs on a thread that owns all it uses.
std::future<dht::NetworkState> start_probe(dht::PeerOptions options) {
  std::packaged_task<dht::NetworkState()> probe([options = std::move(options)] {
    try {
      return dht::Peer(options).probe().front();
    } catch (const Error&) {
      return dht::NetworkState{options.join.front()};
    }
  });
  std::future<dht::NetworkState> state = probe.get_future();
  std::thread(std::move(probe)).detach();
  return state;
}

}  // namespace

std::vector<dht::NetworkState> probe_networks(const Vault& vault,
                                              const std::vector<std::string>& names) {
  const Instant give_up = system_clock().instant() + kLongestProbe;
  const dht::RememberedNodes remembered = KnownNetworks::load(HomeNotes(vault)).nodes;
  std::vector<std::future<dht::NetworkState>> probes;
  probes.reserve(names.size());
  for (const std::string& name : names)
    probes.push_back(start_probe({.join = {name}, .remembered = remembered}));
  std::vector<dht::NetworkState> states = silent_states(names);
  for (size_t i = 0; i < probes.size(); ++i) {
    if (probes[i].wait_until(give_up) == std::future_status::ready) states[i] = probes[i].get();
  }
  return states;
}

Pending trouble_of(const dht::NetworkState& state) {
  if (!state.answers) return dht::unreachable_error({state.name});
  if (state.strew_nodes > 0) return std::nullopt;
  return dht::no_strew_node_error({state.name});
}

std::optional<bool> is_device_reachable(const Vault& vault, const std::string& network) {
  const auto reached_on = KnownNetworks::load(HomeNotes(vault)).reached_on;
  // A server that was killed has left its note behind.
  if (!reached_on || !BackgroundLog::is_kept_for(vault)) return std::nullopt;
  return std::ranges::count(*reached_on, network) > 0;
}

Waiting waiting_for_network(const Vault& vault, const Network& network) {
  const RenewalOutlook outlook = renewal_outlook(vault, network);
  const size_t pending =
      std::ranges::count_if(pending_shares(vault), &PendingShare::awaits_network);
  return {pending, outlook.due, outlook.publications};
}

}  // namespace strew
