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

struct Probe {
  /// Null if it could not start.
  std::future<std::shared_ptr<dht::Peer>> peer;
  std::future<void> ended;
};

/// Looking up a host's name cannot be called off, so it runs on a thread that owns all it uses.
Probe start_probe(dht::PeerOptions options) {
  std::promise<std::shared_ptr<dht::Peer>> started;
  Probe probe{started.get_future(), {}};
  std::packaged_task<void()> task(
      [options = std::move(options), started = std::move(started)]() mutable {
        std::shared_ptr<dht::Peer> peer;
        try {
          peer = std::make_shared<dht::Peer>(options);
        } catch (const std::exception&) {
          // The network counts as silent.
        }
        started.set_value(peer);
        if (peer) peer->probe();
      });
  probe.ended = task.get_future();
  std::thread(std::move(task)).detach();
  return probe;
}

}  // namespace

std::vector<std::string> joining_terms(const Vault& vault, const std::vector<std::string>& names) {
  std::vector<std::string> terms;
  if (names.empty()) return terms;
  const auto is_public = [](const std::string& name) { return name == dht::kMainline; };
  if (std::ranges::any_of(names, is_public)) terms.emplace_back(kPublicNetworkTerms);
  std::vector<std::string> all = list_networks(vault);
  all.insert(all.end(), names.begin(), names.end());
  if (std::ranges::any_of(all, is_public) && !std::ranges::all_of(all, is_public)) {
    terms.emplace_back(kMergingTerms);
  } else if (std::ranges::count(all, all.front()) < std::ssize(all)) {
    terms.emplace_back(kUnitingTerms);
  }
  return terms;
}

std::vector<dht::NetworkState> probe_networks(const Vault& vault,
                                              const std::vector<std::string>& names) {
  const Instant give_up = system_clock().instant() + kLongestProbe;
  const dht::RememberedNodes remembered = KnownNetworks::load(HomeNotes(vault)).nodes;
  std::vector<Probe> probes;
  probes.reserve(names.size());
  for (const std::string& name : names)
    probes.push_back(start_probe({.join = {name}, .remembered = remembered}));
  std::vector<dht::NetworkState> states = silent_states(names);
  for (size_t i = 0; i < probes.size(); ++i) {
    probes[i].ended.wait_until(give_up);
    if (probes[i].peer.wait_until(give_up) != std::future_status::ready) continue;
    if (const std::shared_ptr<dht::Peer> peer = probes[i].peer.get()) {
      states[i] = peer->states().front();
      peer->stop();
    }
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
  // A running server lets a record wait for its turn on purpose.
  return {pending, BackgroundLog::is_kept_for(vault) ? outlook.past_turn : outlook.due,
          outlook.publications};
}

}  // namespace strew
