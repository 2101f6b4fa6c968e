#include "overlay/dht/discovery/membership.h"

#include <algorithm>

#include "crypto/key.h"
#include "overlay/dht/discovery/rendezvous.h"
#include "overlay/dht/lookup.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMostStrewBuckets = 24;
/// libtorrent fills the others of its own table in time.
constexpr size_t kMostStockBuckets = 6;
/// Stock nodes keep an announcement for 30 minutes or more.
constexpr auto kAnnouncePeriod = 20min;
constexpr auto kMeetingPeriod = 60min;
/// How often it looks whether it has been reached: soon after its start, and later.
constexpr auto kEagerTime = 2min;
constexpr auto kEagerPause = 500ms;
constexpr auto kIdlePause = 30s;
/// Nodes that come or go together are dealt with together.
constexpr auto kSettlingTime = 300ms;
constexpr auto kLongestProbingWalk = 4s;

Query greeting() { return {"find_node", Fields().set(kGreetingField, 1)}; }

/// `near` are the witnesses of a lookup for `id`.
void greet_buckets(Router& router, const NodeId& id, const std::vector<Witness>& near, Among among,
                   size_t most) {
  if (near.size() <= kReplicas) return;
  const size_t buckets = std::min(shared_bits(id, near[kReplicas - 1].contact.id) + 1, most);
  in_parallel(buckets,
              [&](size_t bit) { walk(router, with_bit_flipped(id, bit), greeting(), {among}); });
}

void greet_strew_nodes(Router& router, const NodeId& id) {
  greet_buckets(router, id, walk(router, id, greeting(), {.among = Among::strew_nodes}),
                Among::strew_nodes, kMostStrewBuckets);
}

/// Whether strangers come from as far away as the nodes of `networks` are.
bool is_reachable_in(Router& router, Networks networks) {
  std::pair<Scope, bool> farthest(Scope::unusable, false);
  for (const Contacts::Known& node : router.contacts().closest({}, 1, Among::all_nodes, networks)) {
    const Endpoint& at = node.contact.at;
    farthest = std::max(farthest, {scope_of(at), router.transports().is_reachable_from(at)});
  }
  return farthest.second;
}

}  // namespace

void greet_around(Router& router, const NodeId& id, bool everywhere) {
  std::vector<NodeId> own;
  for (const NodeIdentity& each : router.transports().identities()) own.push_back(each.id);
  router.contacts().set_own_ids(std::move(own));
  if (!everywhere) {
    look_up(router, id, greeting());
    return;
  }
  const auto start = Steady::now();
  const std::vector<Witness> near = look_up_among_all(router, id, greeting());
  if (router.with_stock_nodes() != 0) {
    greet_buckets(router, id, near, Among::all_nodes, kMostStockBuckets);
    router.rendezvous().seek(router, start);
  }
  greet_strew_nodes(router, id);
}

Membership::Membership(Router& router, Store& store, const StoreLimits& limits)
    : router_(router),
      handover_(router, store, limits.handed_on),
      meet_at_(Steady::now() + kMeetingPeriod),
      met_at_change_(router.transports().changes()),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void Membership::run(const std::stop_token& stop) {
  const auto start = Steady::now();
  while (!stop.stop_requested() && !router_.stop_token().stop_requested()) {
    const bool is_eager = !has_announced_ && Steady::now() < start + kEagerTime;
    const bool has_changed = router_.contacts().wait_for_change(
        Steady::now() + (is_eager ? Steady::duration(kEagerPause) : kIdlePause), stop);
    try {
      if (has_changed) {
        system_clock().sleep(kSettlingTime, stop);
        // However fast nodes come and go, a large store is searched only a tenth of the time.
        const Steady::duration searched_for = handover_.run();
        system_clock().sleep(std::chrono::ceil<std::chrono::milliseconds>(9 * searched_for), stop);
      }
      meet_if_due();
    } catch (const std::exception&) {
      // The greetings report a network that is away, and the responder a store that fails.
    }
  }
}

void Membership::meet_if_due() {
  const Networks networks = router_.with_stock_nodes();
  if (networks == 0) return;
  const uint64_t changes = router_.transports().changes();
  if (std::exchange(met_at_change_, changes) != changes) has_announced_ = false;
  const bool announces = is_reachable_in(router_, networks);
  if (Steady::now() < meet_at_ && (has_announced_ || !announces)) return;
  const size_t known = router_.contacts().tally(kAllNetworks).strew;
  const bool is_answered = meet_strew_nodes(router_, networks, announces);
  has_announced_ = announces && is_answered;
  meet_at_ = Steady::now() + (announces ? kAnnouncePeriod : kMeetingPeriod);
  // They may have known nothing of this peer's part of the network.
  if (router_.contacts().tally(kAllNetworks).strew <= known) return;
  for (const NodeIdentity& own : router_.transports().identities()) {
    greet_strew_nodes(router_, own.id);
  }
}

std::vector<NetworkState> network_states(Router& router) {
  std::vector<NetworkState> states;
  for (size_t i = 0; i < router.networks().size(); ++i) {
    const Networks network = network_bit(i);
    const Contacts::Tally tally = router.contacts().tally(network);
    states.push_back({router.networks()[i], tally.nodes > 0 || (router.named_in() & network) != 0,
                      tally.nodes, tally.strew, is_reachable_in(router, network)});
  }
  return states;
}

void probe_networks(Router& router) {
  in_parallel(router.networks().size(), [&](size_t i) {
    WalkPlan plan{.networks = network_bit(i), .longest = kLongestProbingWalk};
    const auto target = random_id<NodeId>();
    if (!has_other_node(walk(router, target, {"find_node"}, plan))) return;
    if ((router.with_stock_nodes() & plan.networks) != 0) {
      meet_strew_nodes(router, plan.networks, false);
    }
    plan.among = Among::strew_nodes;
    plan.has_other_way = true;
    walk(router, target, {"find_node"}, plan);
  });
}

}  // namespace strew::dht
