#include "overlay/dht/discovery/handover.h"

#include <algorithm>
#include <utility>

#include "overlay/dht/responder.h"

namespace strew::dht {
namespace {

/// Of a record's holders that stay among the closest, only so many hand it on.
constexpr size_t kHandingHolders = 2;
constexpr size_t kTargetsAtOnce = 1000;
constexpr size_t kHandedAtOnce = 8;
/// What is held in memory of the rows that are due: for one party and node, and in all.
constexpr size_t kMostDueOfParty = 2000;
constexpr size_t kMostDue = 100'000;
/// A query's headers and fields besides the record, with room to spare.
constexpr uint64_t kHandQueryBytes = 300;

/// The nodes that take the closest places, in that order. The peer is the one without an address.
template <typename Node>
std::vector<Node> places_near(const NodeId& target, const NodeId& own_id,
                              const std::vector<Node>& nodes) {
  std::vector<std::pair<NodeId, const Node*>> ranked;
  const Node self{{own_id}, true};
  ranked.emplace_back(distance(own_id, target), &self);
  for (const Node& node : nodes) ranked.emplace_back(distance(node.contact.id, target), &node);
  std::ranges::sort(ranked);
  std::vector<Node> places;
  Quota quota;
  for (size_t i = 0; i < ranked.size() && places.size() < kReplicas; ++i) {
    if (quota.admit(ranked[i].second->contact.at)) places.push_back(*ranked[i].second);
  }
  return places;
}

}  // namespace

void Handover::run(const NodeId& own_id) {
  std::vector<Node> now;
  for (const Contacts::Known& node : router_.contacts().open_strew_nodes()) {
    now.push_back({node.contact, node.software == Software::current});
  }
  // Farther nodes hardly share a key with this one.
  std::ranges::sort(now, {}, [&](const Node& node) { return distance(node.contact.id, own_id); });
  const auto neighbours = [](const std::vector<Node>& nodes) {
    std::vector<Contact> nearest;
    for (size_t i = 0; i < std::min(nodes.size(), 4 * kReplicas); ++i) {
      nearest.push_back(nodes[i].contact);
    }
    return nearest;
  };
  std::map<Endpoint, Due> due;
  if (before_ && neighbours(*before_) != neighbours(now)) due = find_due(own_id, now);
  before_ = std::move(now);
  for (auto& [heir, rows] : due) hand(heir, std::move(rows));
}

std::vector<Endpoint> Handover::heirs_of(const NodeId& target, const NodeId& own_id,
                                         const std::vector<Node>& now) const {
  const auto has = [](const std::vector<Node>& nodes, const Contact& contact) {
    return std::ranges::count(nodes, contact, &Node::contact) > 0;
  };
  const Contact self{own_id};
  const std::vector<Node> holders = places_near(target, own_id, *before_);
  if (!has(holders, self)) return {};
  std::vector<Endpoint> heirs;
  size_t closer_holders = 0;
  for (const Node& node : places_near(target, own_id, now)) {
    if (node.contact == self && closer_holders >= kHandingHolders) return {};
    // An old node would take the record as new, and as this peer's.
    if (!node.is_current) continue;
    if (has(holders, node.contact)) {
      ++closer_holders;
    } else {
      heirs.push_back(node.contact.at);
    }
  }
  return heirs;
}

std::map<Endpoint, Handover::Due> Handover::find_due(const NodeId& own_id,
                                                     const std::vector<Node>& now) {
  std::map<Endpoint, Due> due;
  size_t count = 0;
  for (std::vector<NodeId> targets = store_.targets("", kTargetsAtOnce); !targets.empty();
       targets = store_.targets(targets.back().view(), kTargetsAtOnce)) {
    router_.check_stop();
    for (const NodeId& target : targets) {
      for (const Endpoint& heir : heirs_of(target, own_id, now)) {
        if (allowance_for(heir) < kHandQueryBytes) continue;
        for (Store::Held& row : store_.rows(target)) {
          std::vector<Store::Held>& rows = due[heir][row.party];
          if (rows.size() == kMostDueOfParty) continue;
          rows.push_back(std::move(row));
          if (++count == kMostDue) return due;
        }
      }
    }
  }
  return due;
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
