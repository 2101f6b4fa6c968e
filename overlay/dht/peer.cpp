#include "overlay/dht/peer.h"

#include <algorithm>
#include <functional>
#include <set>
#include <thread>

#include "base/text.h"
#include "overlay/dht/discovery/membership.h"
#include "overlay/dht/lookup.h"
#include "overlay/dht/responder.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr auto kRetryPeriod = 10s;
/// Short, since a bootstrap node that was restarted learns of its peers in no other way.
constexpr auto kGreetingPeriod = 1min;
constexpr auto kRefreshPeriod = 15min;

std::vector<std::vector<Endpoint>> network_addresses(const PeerOptions& options) {
  if (options.join.empty() && (options.listen.empty() || !options.full)) {
    throw Error(Fault::invalid, "no network is named", NextStep::join_network);
  }
  std::vector<std::vector<Endpoint>> networks;
  for (const std::string& name : options.join) {
    std::vector<Endpoint>& addresses = networks.emplace_back();
    for (const Seed& seed : resolve_networks({name})) addresses.push_back(seed.at);
  }
  return networks;
}

}  // namespace

void check_network_name(std::string_view name) {
  if (name != kMainline && parse_host_port(name).port == 0) {
    throw Error(Fault::invalid, quote(name) + " names no port to join",
                "Use the address that the node printed when it started.");
  }
}

struct Peer::Parts {
  explicit Parts(PeerOptions given)
      : options(std::move(given)),
        responder(options.full ? std::make_unique<Responder>(options) : nullptr),
        transports(options, responder.get(), network_addresses(options)),
        router(transports, options,
               responder ? responder->contacts() : std::make_shared<Contacts>()) {
    if (!options.full) return;
    responder->on_greeting(std::bind_front(&Router::welcome, &router));
    upkeep = std::jthread([this] { keep_up(); });
    responder->rings().start(transports);
  }
  ~Parts() {
    router.stop();
    if (!responder) return;
    responder->on_greeting({});
    responder->rings().stop();
  }

  /// Makes this node known to those near each of its ids and, if `everywhere`, to some at each
  /// distance. Otherwise the ids take turns, since every lookup passes through all realms.
  void greet(bool everywhere) {
    const std::vector<NodeIdentity> own = transports.identities();
    if (own.empty()) {
      // This opens a transport if there is a route by now, and otherwise throws.
      look_up_among_all(router, random_id<NodeId>(), {"find_node"});
    } else if (!everywhere) {
      greet_around(router, own[greetings++ % own.size()].id, false);
      return;
    }
    // The first answers may bring another family, or an id that fits the public address.
    std::set<NodeId> greeted;
    for (int round = 0; round < 2; ++round) {
      for (const NodeIdentity& each : transports.identities()) {
        if (greeted.insert(each.id).second) greet_around(router, each.id, true);
      }
    }
  }

  void join_once() {
    const std::scoped_lock lock(joining);
    if (has_joined) return;
    greet(true);
    membership.emplace(router, responder->store(), options.limits);
    has_joined = true;
  }

  void keep_up() {
    const std::stop_token stop = router.stop_token();
    Reporter* const reporter = options.reporter;
    auto refreshed = Steady::now();
    std::chrono::seconds pause = kGreetingPeriod;
    uint64_t changes = transports.changes();
    for (bool is_lost = false; !stop.stop_requested();) {
      const bool has_moved = changes != transports.changes();
      changes = transports.changes();
      try {
        const bool is_due = is_lost || has_moved || Steady::now() > refreshed + kRefreshPeriod;
        if (is_due) router.forget_seeds();
        has_joined ? greet(is_due) : join_once();
        if (is_due) refreshed = Steady::now();
        if (is_lost && reporter != nullptr) reporter->notice("The network answers again.");
        is_lost = false;
      } catch (const std::exception&) {
        if (!is_lost && reporter != nullptr && !stop.stop_requested()) {
          reporter->warn(current_error());
        }
        is_lost = true;
      }
      // A route or a name server may come a moment after the address.
      pause = !is_lost ? kGreetingPeriod : has_moved ? 1s : std::min(2 * pause, kRetryPeriod);
      transports.wait_for_change(changes, pause, stop);
    }
  }

  const PeerOptions options;
  const std::unique_ptr<Responder> responder;
  Transports transports;
  Router router;
  std::mutex joining;
  std::atomic<bool> has_joined = false;
  std::atomic<size_t> greetings = 0;
  std::optional<Membership> membership;
  std::jthread upkeep;
};

Peer::Peer(const PeerOptions& options) {
  for (const std::string& name : options.join) check_network_name(name);
  parts_ = std::make_unique<Parts>(options);
}

Peer::~Peer() = default;

std::string Peer::address() const { return parts_->transports.address().text(); }

void Peer::wait_until_joined() {
  look_up_among_all(parts_->router, random_id<NodeId>(), {"find_node"});
  if (parts_->responder) parts_->join_once();
}

std::optional<Error> Peer::take_shortfall() { return parts_->router.take_shortfall(); }

void Peer::stop() { parts_->router.stop(); }

uint64_t Peer::bytes_published() const { return parts_->router.published(); }

uint64_t Peer::bytes_sent() const { return parts_->transports.bytes_sent(); }

std::vector<NetworkState> Peer::states() const { return network_states(parts_->router); }

std::vector<NetworkState> Peer::probe() {
  probe_networks(parts_->router);
  return states();
}

RememberedNodes Peer::remembered() const {
  RememberedNodes nodes;
  for (size_t i = 0; i < options().join.size(); ++i) {
    nodes[options().join[i]] = parts_->router.contacts().remember(network_bit(i));
  }
  return nodes;
}

Router& Peer::router() { return parts_->router; }

std::unique_ptr<Router> Peer::make_router() {
  return std::make_unique<Router>(router(), options());
}

Transports& Peer::transports() { return parts_->transports; }

Rings& Peer::rings() {
  if (!parts_->responder) throw Error(Fault::invalid, "only a full peer can be rung");
  return parts_->responder->rings();
}

const PeerOptions& Peer::options() const { return parts_->options; }

}  // namespace strew::dht
