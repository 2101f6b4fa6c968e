#include "overlay/dht/lookup.h"

#include <algorithm>
#include <set>

#include "overlay/dht/discovery/rendezvous.h"

namespace strew::dht {
namespace {

bool is_among(const std::vector<Witness>& witnesses, const Endpoint& at) {
  return std::ranges::any_of(witnesses, [&](const Witness& one) { return one.contact.at == at; });
}

std::vector<Witness> checked(Router& router, std::vector<Witness> witnesses) {
  if (std::ranges::none_of(witnesses,
                           [&](const Witness& each) { return speaks_for_network(router, each); })) {
    router.forget_seeds();
    throw unreachable_error(router.networks());
  }
  router.check_named_nodes([&](const Endpoint& at) { return is_among(witnesses, at); });
  return witnesses;
}

/// Repeats the query to each of `replicas` until most have taken the record, and all named ones
/// have answered.
Replies write_to(Router& router, const std::vector<const Witness*>& replicas,
                 const std::vector<Request>& requests) {
  return router.ask(requests, [&](const Replies& so_far, int sends) {
    size_t taken = 0;
    for (size_t i = 0; i < replicas.size(); ++i) {
      if (!so_far[i] && replicas[i]->seed == Seed::Kind::named) return false;
      if (so_far[i] && has_taken(*so_far[i]) && speaks_for_network(router, *replicas[i])) ++taken;
    }
    return taken > (sends < 3 ? replicas.size() / 2 : 0);
  });
}

/// A token fails when its node has restarted or the peer's address has changed. The refusal brings
/// a new one.
void renew_tokens(Router& router, const std::vector<Request>& requests, Replies& replies) {
  std::vector<Request> again;
  std::vector<size_t> places;
  for (size_t i = 0; i < replies.size(); ++i) {
    if (!replies[i] || !has_status(*replies[i], Status::refused)) continue;
    const ByteView token = replies[i]->bytes(kTokenField);
    if (token.empty() || token == requests[i].query.arguments.bytes(kTokenField)) continue;
    again.push_back(requests[i]);
    again.back().query.arguments.set(kTokenField, token);
    places.push_back(i);
  }
  Replies later = router.ask(again);
  for (size_t i = 0; i < later.size(); ++i) replies[places[i]] = std::move(later[i]);
}

}  // namespace

std::vector<Witness> look_up(Router& router, const NodeId& target, const Query& query) {
  const auto start = Steady::now();
  const bool is_read = query.name != "find_node";
  WalkPlan plan{.among = Among::strew_nodes,
                .has_other_way = router.with_stock_nodes() != 0,
                .wants_only_tokens = !is_read};
  std::vector<Witness> found = walk(router, target, query, plan);
  if (router.with_stock_nodes() == 0) return checked(router, std::move(found));

  using Outcome = Rendezvous::Outcome;
  const Outcome sought = router.rendezvous().seek(router, start);
  if (sought == Outcome::silence) return checked(router, std::move(found));
  const bool knows_some = router.contacts().tally(kAllNetworks).strew > 0;
  if (knows_some && (sought == Outcome::answer || !has_other_node(found, Software::old))) {
    plan.has_other_way = false;
    found = walk(router, target, query, plan);
  }
  // Old nodes are met only by chance on the way to a key, and that is how their records got there.
  const auto is_old = [](const Witness& each) {
    return software_of(each.results) == Software::old;
  };
  if (!has_other_node(found, Software::current) ||
      (is_read && std::ranges::any_of(found, is_old))) {
    std::vector<Witness> met = walk(router, target, query, {});
    for (Witness& each : met) each.is_passed_over |= !each.runs_strew();
    add_witnesses(found, std::move(met));
    rank_witnesses(found, target);
  }
  return checked(router, std::move(found));
}

std::vector<Witness> look_up_among_all(Router& router, const NodeId& target, const Query& query) {
  return checked(router, walk(router, target, query, {}));
}

bool speaks_for_network(const Router& router, const Witness& witness) {
  return witness.seed != Seed::Kind::self || router.is_its_own_network();
}

std::vector<Witness> replicas_among(std::vector<Witness> witnesses) {
  std::vector<Witness> replicas;
  std::map<Realm, size_t> ranks;
  for (Witness& witness : witnesses) {
    if (ranks[realm_of(witness.contact.at)]++ < kReplicas || witness.seed == Seed::Kind::named) {
      replicas.push_back(std::move(witness));
    }
  }
  return replicas;
}

void add_witnesses(std::vector<Witness>& witnesses, std::vector<Witness> more) {
  for (Witness& each : more) {
    if (!is_among(witnesses, each.contact.at)) witnesses.push_back(std::move(each));
  }
}

std::vector<Fields> offer_record(Router& router, const std::vector<Witness>& replicas,
                                 const Query& query) {
  std::set<Endpoint> without;
  std::vector<const Witness*> asked;
  std::vector<Request> requests;
  for (const Witness& replica : replicas) {
    without.insert(replica.contact.at);
    const char* field = token_field(replica.results, query.name);
    if (replica.results.bytes(field).empty()) continue;
    asked.push_back(&replica);
    requests.push_back({replica.contact.at, query});
    requests.back().query.arguments.set(field, replica.results.bytes(field));
  }
  Replies replies = write_to(router, asked, requests);
  renew_tokens(router, requests, replies);
  bool has_asked_network = false;
  std::vector<Fields> answers;
  for (size_t i = 0; i < replies.size(); ++i) {
    // A stale record has a successor there.
    if (replies[i] && (has_taken(*replies[i]) || has_status(*replies[i], Status::stale))) {
      without.erase(asked[i]->contact.at);
    }
    if (!speaks_for_network(router, *asked[i])) continue;
    has_asked_network = true;
    if (replies[i]) answers.push_back(std::move(*replies[i]));
  }
  router.check_named_nodes([&](const Endpoint& at) { return !without.contains(at); });
  if (!has_asked_network) {
    throw Error(Fault::failed,
                "the network's nodes answer, but none lets this address store a record",
                NextStep::join_network);
  }
  if (answers.empty()) throw unreachable_error(router.networks());
  return answers;
}

bool has_taken(const Fields& answer) {
  // Nodes that do not run strew give no status.
  return !answer.number("status") || has_status(answer, Status::kept);
}

Error refusal_error(const std::vector<Fields>& answers) {
  const auto any = [&](Status status) {
    return std::ranges::any_of(answers,
                               [&](const Fields& each) { return has_status(each, status); });
  };
  if (any(Status::stale)) {
    return {Fault::conflict, "another device changed a record in the network at the same time",
            "Try again."};
  }
  if (any(Status::untimely)) {
    return {Fault::failed, "the network's nodes disagree with this machine about the date",
            "Set this machine's clock."};
  }
  if (any(Status::full)) {
    return {Fault::full, "the network's nodes have no room for another record",
            "Try later, or ask whoever runs the bootstrap node to raise its limits."};
  }
  return {Fault::failed, "the network's nodes refused a record", "Try again."};
}

}  // namespace strew::dht
