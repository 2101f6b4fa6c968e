#include "overlay/dht/discovery/rendezvous.h"

#include <algorithm>
#include <random>

#include "crypto/hash.h"
#include "crypto/key.h"
#include "overlay/dht/lookup.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr int64_t kRendezvousHashes = 4;
constexpr int64_t kSecondsInDay = 24 * 60 * 60;
constexpr auto kLongestRendezvousWalk = 4s;
constexpr size_t kMostAnnouncedChecked = 64;
constexpr auto kShortestSeekingPause = 1s;
constexpr auto kLongestSeekingPause = 15min;

struct Announced {
  Endpoint at;
  Networks networks;
};

/// A random choice, in which an address that has announced many ports counts as little as any.
std::vector<Announced> choose_announced(const std::vector<std::vector<Witness>>& walks) {
  std::map<Endpoint, Networks> all;
  for (const std::vector<Witness>& witnesses : walks) {
    for (const Witness& node : witnesses) {
      const auto values = parse_page(node.results.bytes("values"));
      for (const ByteView value : values.value_or(std::vector<ByteView>())) {
        const Endpoint at = Endpoint::unpack(value);
        if (may_follow(node.contact.at, at)) all[at] |= node.networks;
      }
    }
  }
  std::vector<Announced> chosen;
  chosen.reserve(all.size());
  for (const auto& [at, networks] : all) chosen.push_back({at, networks});
  std::mt19937_64 random(from_big_endian(random_bytes(8)));
  std::ranges::shuffle(chosen, random);
  Quota quota;
  std::erase_if(chosen, [&](const Announced& each) { return !quota.admit(each.at); });
  std::ranges::shuffle(chosen, random);
  chosen.resize(std::min(chosen.size(), kMostAnnouncedChecked));
  return chosen;
}

void check_announced(Router& router, std::vector<Announced> announced) {
  std::erase_if(announced,
                [&](const Announced& each) { return router.transports().is_own(each.at); });
  std::vector<Request> pings;
  pings.reserve(announced.size());
  for (const Announced& each : announced) pings.push_back({each.at, {"ping"}});
  const auto runs_strew = [](const std::optional<Fields>& reply) {
    return reply && software_of(*reply) != Software::stock;
  };
  const Replies replies = router.ask(pings, [&](const Replies& so_far, int sends) {
    return std::ranges::count_if(so_far, runs_strew) >= (sends < 3 ? 3 : 1);
  });
  for (size_t i = 0; i < replies.size(); ++i) {
    if (runs_strew(replies[i])) router.contacts().admit(announced[i].at, announced[i].networks);
  }
}

void announce_at(Router& router, const NodeId& hash, const std::vector<Witness>& witnesses) {
  std::vector<Request> requests;
  std::map<Realm, size_t> ranks;
  for (const Witness& node : witnesses) {
    // The peer itself would name its inside address.
    if (node.is_passed_over || node.seed == Seed::Kind::self ||
        !router.transports().is_reachable_from(node.contact.at) ||
        ranks[realm_of(node.contact.at)]++ >= kReplicas) {
      continue;
    }
    Fields arguments;
    arguments.set("info_hash", hash.view()).set("token", node.results.bytes("token"));
    // The node takes the port that the packet came from.
    arguments.set("implied_port", 1).set("port", 1);
    requests.push_back({node.contact.at, {"announce_peer", arguments}});
  }
  router.ask(requests, [](const Replies& /*so_far*/, int sends) { return sends >= 3; });
}

}  // namespace

std::vector<NodeId> rendezvous_hashes(Timestamp now) {
  std::vector<NodeId> hashes;
  for (int64_t i = 0; i < kRendezvousHashes; ++i) {
    const int64_t day = (now.seconds + i * kSecondsInDay / kRendezvousHashes) / kSecondsInDay;
    const Digest digest = sha256("strew 1 nodes" + to_big_endian(day) + to_big_endian(i));
    hashes.push_back(NodeId::from_bytes(digest.view().substr(0, NodeId::kSize)));
  }
  return hashes;
}

bool meet_strew_nodes(Router& router, Networks networks, bool announces) {
  const std::vector<NodeId> hashes = rendezvous_hashes(router.now());
  std::vector<std::vector<Witness>> walks(hashes.size());
  in_parallel(hashes.size(), [&](size_t i) {
    WalkPlan plan{.networks = networks};
    if (!announces) plan.longest = kLongestRendezvousWalk;
    walks[i] = walk(router, hashes[i], {"get_peers"}, plan);
    if (announces) announce_at(router, hashes[i], walks[i]);
  });
  check_announced(router, choose_announced(walks));
  return std::ranges::any_of(walks, [](const auto& each) { return has_other_node(each); });
}

Rendezvous::Outcome Rendezvous::seek(Router& router, Steady::time_point since) {
  const auto lacking = [&] {
    return router.with_stock_nodes() & ~kOwnNetwork & ~router.contacts().with_current_nodes();
  };
  std::unique_lock lock(mutex_);
  while (is_running_) {
    ended_.wait_for(lock, router.stop_token(), 100ms, [this] { return !is_running_; });
    router.check_stop();
  }
  if (ended_at_ > since) return last_;
  const Networks networks = lacking();
  if (networks == 0 || Steady::now() < due_at_) return Outcome::not_due;
  is_running_ = true;
  lock.unlock();
  try {
    const Outcome outcome =
        meet_strew_nodes(router, networks, false) ? Outcome::answer : Outcome::silence;
    end_attempt(outcome, lacking() == 0);
    return outcome;
  } catch (const std::exception&) {
    end_attempt(Outcome::not_due, false);
    throw;
  }
}

void Rendezvous::end_attempt(Outcome outcome, bool has_found) {
  const std::scoped_lock lock(mutex_);
  is_running_ = false;
  ended_.notify_all();
  // One that was given up leaves the work to the next caller.
  if (outcome == Outcome::not_due) return;
  last_ = outcome;
  ended_at_ = Steady::now();
  pause_ = std::clamp<Steady::duration>(has_found ? Steady::duration() : 2 * pause_,
                                        kShortestSeekingPause, kLongestSeekingPause);
  due_at_ = ended_at_ + pause_;
}

}  // namespace strew::dht
