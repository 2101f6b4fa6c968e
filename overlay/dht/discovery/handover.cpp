#include "overlay/dht/discovery/handover.h"

#include <algorithm>
#include <span>
#include <utility>

#include "overlay/dht/responder.h"

namespace strew::dht {
namespace {

/// Of a record's holders that stay among the closest, only so many hand it on.
constexpr size_t kHandingHolders = 2;
/// Farther nodes hardly share a key with the peer.
constexpr size_t kNeighbours = 4 * kReplicas;
constexpr size_t kTargetsAtOnce = 1000;
constexpr size_t kHandedAtOnce = 8;
/// What is held in memory of the rows that are due: for one party and node, and in all.
constexpr size_t kMostDueOfParty = 2000;
constexpr size_t kMostDue = 100'000;
/// A query's headers and fields besides the record, with room to spare.
constexpr uint64_t kHandQueryBytes = 300;

}  // namespace

Handover::Handover(Router& router, Store& store, uint64_t bytes_a_day)
    : router_(router), store_(store), bytes_a_day_(bytes_a_day), before_(present_nodes()) {}

Steady::duration Handover::run() {
  const auto start = Steady::now();
  const auto neighbours = [](const Nodes& nodes) {
    return std::span(nodes).first(std::min(nodes.size(), kNeighbours));
  };
  std::map<Endpoint, Due> due;
  // A realm in which all are gone is left as it was: more likely it is this peer that is cut off.
  for (auto& [realm, now] : present_nodes()) {
    Nodes& before = before_.try_emplace(realm, Nodes{now.front()}).first->second;
    if (!std::ranges::equal(neighbours(before), neighbours(now))) find_due(before, now, due);
    before = std::move(now);
  }
  const Steady::duration searched_for = Steady::now() - start;
  for (auto& [heir, rows] : due) hand(heir, std::move(rows));
  return searched_for;
}

std::map<Realm, Handover::Nodes> Handover::present_nodes() {
  std::map<Realm, Nodes> realms;
  for (const Contacts::Known& other : router_.contacts().open_strew_nodes()) {
    if (!realms.contains(other.realm)) {
      const std::shared_ptr<Transport> own = router_.transports().toward(other.contact.at);
      if (!own) continue;
      realms[other.realm].push_back({{own->identity().id, own->address()}, true});
    }
    realms[other.realm].push_back({other.contact, other.software == Software::current});
  }
  for (auto& [realm, nodes] : realms) {
    std::ranges::stable_sort(nodes, {}, [id = nodes.front().contact.id](const Node& node) {
      return distance(node.contact.id, id);
    });
  }
  return realms;
}

Handover::Nodes Handover::places_near(const NodeId& target, const Nodes& nodes) {
  std::vector<std::pair<NodeId, const Node*>> ranked;
  ranked.reserve(nodes.size());
  for (const Node& node : nodes) ranked.emplace_back(distance(node.contact.id, target), &node);
  const size_t count = std::min(ranked.size(), kNeighbours);
  std::partial_sort(ranked.begin(), ranked.begin() + static_cast<ptrdiff_t>(count), ranked.end());
  Nodes places;
  Quota quota;
  for (size_t i = 0; i < count && places.size() < kReplicas; ++i) {
    if (quota.admit(ranked[i].second->contact.at)) places.push_back(*ranked[i].second);
  }
  return places;
}

std::vector<Endpoint> Handover::heirs_of(const NodeId& target, const Nodes& before,
                                         const Nodes& now) {
  const Nodes holders = places_near(target, before);
  if (std::ranges::count(holders, before.front()) == 0) return {};
  std::vector<Endpoint> heirs;
  size_t closer_holders = 0;
  for (const Node& node : places_near(target, now)) {
    // An old node hands nothing on, and would take a record as new and as this peer's.
    if (!node.is_current) continue;
    if (node == now.front()) {
      if (closer_holders >= kHandingHolders) return {};
    } else if (std::ranges::count(holders, node) > 0) {
      ++closer_holders;
    } else {
      heirs.push_back(node.contact.at);
    }
  }
  return heirs;
}

void Handover::find_due(const Nodes& before, const Nodes& now, std::map<Endpoint, Due>& due) {
  size_t count = 0;
  for (std::vector<NodeId> targets = store_.targets("", kTargetsAtOnce); !targets.empty();
       targets = store_.targets(targets.back().view(), kTargetsAtOnce)) {
    router_.check_stop();
    for (const NodeId& target : targets) {
      for (const Endpoint& heir : heirs_of(target, before, now)) {
        if (allowance_for(heir) < kHandQueryBytes) continue;
        for (Store::Held& row : store_.rows(target)) {
          std::vector<Store::Held>& rows = due[heir][row.party];
          if (rows.size() == kMostDueOfParty) continue;
          rows.push_back(std::move(row));
          if (++count == kMostDue) return;
        }
      }
    }
  }
}

uint64_t Handover::allowance_for(const Endpoint& heir) {
  if (const int64_t now = router_.now().seconds; now >= day_ends_) {
    day_ends_ = now + std::chrono::seconds(std::chrono::days(1)).count();
    spent_ = 0;
    spent_on_.clear();
  }
  const auto found = spent_on_.find(crowd_of(heir));
  const uint64_t spent_on_heir = found != spent_on_.end() ? found->second : 0;
  return std::min(bytes_a_day_ - spent_, bytes_a_day_ / 4 - spent_on_heir);
}

/// The parties take turns, so that one that has flooded this peer cannot use up the allowance.
void Handover::hand(const Endpoint& heir, Due due) {
  const std::optional<Fields> pong = router_.ask({{heir, {"ping"}}}).front();
  if (!pong) return;
  std::vector<Request> batch;
  for (auto turn = due.begin(); !due.empty();) {
    if (turn == due.end()) turn = due.begin();
    const std::optional<Store::Record> record = store_.record(turn->second.back());
    turn->second.pop_back();
    turn = turn->second.empty() ? due.erase(turn) : std::next(turn);
    std::optional<Query> query = record ? hand_query(*record) : std::nullopt;
    if (!query) continue;
    const uint64_t cost = record->body.size() + kHandQueryBytes;
    if (cost > allowance_for(heir)) break;
    spent_ += cost;
    spent_on_[crowd_of(heir)] += cost;
    query->arguments.set(kTokenField, pong->bytes(kTokenField));
    batch.push_back({heir, std::move(*query)});
    if (batch.size() == kHandedAtOnce && !send(std::exchange(batch, {}))) return;
  }
  send(batch);
}

/// Whether the node took any. Each query goes at most three times, and silence ends the rest.
bool Handover::send(const std::vector<Request>& batch) {
  const Replies replies = router_.ask(batch, [](const Replies& so_far, int sends) {
    return sends > 1 || std::ranges::any_of(so_far, [](const auto& each) { return !!each; });
  });
  return std::ranges::any_of(replies, [](const std::optional<Fields>& reply) {
    return reply && (has_status(*reply, Status::kept) || has_status(*reply, Status::stale));
  });
}

}  // namespace strew::dht
