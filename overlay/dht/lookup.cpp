#include "overlay/dht/lookup.h"

#include <algorithm>
#include <set>

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr size_t kQueriesAtOnce = 5;
constexpr size_t kMostCandidates = 500;
constexpr int kMostSends = 4;
/// With this many contacts, Mainline's routers are left in peace.
constexpr size_t kEnoughContacts = 64;
/// How long to wait for a seed, for another node while too few have answered, for any node at all,
/// and for the whole lookup.
constexpr auto kPatienceWithSeed = 1500ms;
constexpr auto kPatienceWhenFew = 900ms;
constexpr auto kPatienceWithNetwork = 4s;
constexpr auto kLongestLookup = 15s;

class Lookup {
 public:
  Lookup(Router& router, const NodeId& target, Query query)
      : router_(router), round_(router), target_(target), query_(std::move(query)) {
    query_.arguments.set("target", target.view());
    const bool needs_routers = router.contacts().size() < kEnoughContacts;
    for (const Seed& seed : router.seeds()) {
      if (seed.kind != Seed::Kind::router || needs_routers) add({{}, seed.at}, seed.kind);
    }
    for (const Contact& contact : router.contacts().closest(target, kReplicas)) add(contact, {});
  }

  std::vector<Witness> run() {
    while (const std::optional<Steady::time_point> wake = step()) {
      for (Round::Reply& reply : round_.wait(*wake)) take(reply.tag, std::move(reply.results));
    }
    std::vector<Witness> witnesses;
    for (const auto& [away, tag] : by_distance_) {
      Candidate& candidate = candidates_[tag];
      if (candidate.state == State::asked) router_.contacts().note_silence(candidate.contact.at);
      if (candidate.state == State::answered && candidate.seed != Seed::Kind::router) {
        witnesses.push_back(std::move(candidate));
      }
    }
    if (!has_reached_network()) {
      router_.forget_seeds();
      throw unreachable_error(router_.networks());
    }
    router_.check_named_nodes([&](const Endpoint& at) {
      return std::ranges::any_of(witnesses,
                                 [&](const Witness& one) { return one.contact.at == at; });
    });
    return witnesses;
  }

 private:
  enum class State : uint8_t { fresh, asked, answered, failed };

  struct Candidate : Witness {
    Realm realm;
    State state = State::fresh;
    bool was_silent = false;
    int sends = 0;
    Steady::time_point first_sent;
  };

  void add(const Contact& contact, std::optional<Seed::Kind> seed) {
    if (candidates_.size() >= kMostCandidates || !seen_.insert(contact.at).second) return;
    if (!seed && router_.transports().is_own(contact.at)) return;
    by_distance_.emplace(distance(contact.id, target_), candidates_.size());
    candidates_.push_back({{contact, seed}, realm_of(contact.at)});
  }

  void take(size_t tag, std::optional<Fields> results) {
    Candidate& candidate = candidates_[tag];
    if (candidate.state == State::answered) return;
    candidate.state = results ? State::answered : State::failed;
    if (!results) return;
    by_distance_.erase({distance(candidate.contact.id, target_), tag});
    candidate.contact.id = *results->id<NodeId>("id");
    by_distance_.emplace(distance(candidate.contact.id, target_), tag);
    candidate.results = std::move(*results);
    if (candidate.seed != Seed::Kind::router) {
      ++(candidate.seed == Seed::Kind::self ? own_answers_ : others_answers_);
    }
    for (const Contact& named : parse_contacts(candidate.results, candidate.contact.at)) {
      add(named, {});
    }
  }

  void send(size_t tag) {
    Candidate& candidate = candidates_[tag];
    if (candidate.sends++ == 0) {
      candidate.state = State::asked;
      candidate.first_sent = now_;
      candidate.was_silent = router_.contacts().is_silent(candidate.contact.at);
    }
    const bool is_router = candidate.seed == Seed::Kind::router;
    round_.send(tag, candidate.contact.at,
                is_router ? Query{"find_node", query_.arguments} : query_);
  }

  bool has_reached_network() const {
    return others_answers_ > 0 || (own_answers_ > 0 && router_.is_its_own_network());
  }

  bool is_awaited(const Candidate& candidate) const {
    return candidate.state == State::asked && !candidate.was_silent &&
           now_ < candidate.first_sent + timeout_;
  }

  /// Asks the seeds, and those of the closest nodes that are still in the running.
  void ask_closest() {
    std::map<Realm, size_t> in_flight_in;
    for (const Candidate& each : candidates_) {
      if (!each.seed && is_awaited(each)) ++in_flight_in[each.realm];
    }
    std::map<Realm, size_t> running_in;
    for (const auto& [away, tag] : by_distance_) {
      const Candidate& candidate = candidates_[tag];
      size_t& in_flight = in_flight_in[candidate.realm];
      size_t& running = running_in[candidate.realm];
      const bool is_wanted = running < kReplicas && in_flight < kQueriesAtOnce;
      if (candidate.state == State::fresh && (candidate.seed || is_wanted)) {
        send(tag);
        if (!candidate.seed && is_awaited(candidate)) ++in_flight;
      }
      // A seed's place is not known until it answers.
      if (candidate.state == State::answered || (!candidate.seed && is_awaited(candidate))) {
        ++running;
      }
    }
  }

  /// Until when the lookup stays open for a node that has not answered.
  Steady::time_point given_until(const Candidate& candidate) const {
    if (!has_reached_network()) return candidate.first_sent + kPatienceWithNetwork;
    if (candidate.was_silent) return candidate.first_sent;
    if (candidate.seed && candidate.seed != Seed::Kind::router) {
      return candidate.first_sent + kPatienceWithSeed;
    }
    const bool few = !router_.is_hasty() && own_answers_ + others_answers_ < kReplicas;
    return candidate.first_sent +
           (few ? std::max<Steady::duration>(kPatienceWhenFew, timeout_) : timeout_);
  }

  /// Sends what is due. Returns when to look again, or nothing if the lookup is over.
  std::optional<Steady::time_point> step() {
    now_ = Steady::now();
    timeout_ = router_.contacts().timeout();
    if (now_ > start_ + kLongestLookup) return std::nullopt;
    ask_closest();
    bool is_open = false;
    for (size_t tag = 0; tag < candidates_.size(); ++tag) {
      const Candidate& candidate = candidates_[tag];
      if (candidate.state != State::asked || now_ >= given_until(candidate)) continue;
      is_open = true;
      const auto repeat = candidate.first_sent + timeout_ * ((1 << candidate.sends) - 1);
      if (candidate.sends < kMostSends && now_ >= repeat) send(tag);
    }
    return is_open ? std::optional(now_ + timeout_ / 8) : std::nullopt;
  }

  Router& router_;
  Round round_;
  const NodeId target_;
  Query query_;
  const Steady::time_point start_ = Steady::now();
  Steady::time_point now_;
  Steady::duration timeout_{};
  std::deque<Candidate> candidates_;  // A tag is a place in this.
  std::set<std::pair<NodeId, size_t>> by_distance_;
  std::set<Endpoint> seen_;
  size_t own_answers_ = 0;
  size_t others_answers_ = 0;
};

}  // namespace

std::vector<Witness> look_up(Router& router, const NodeId& target, Query query) {
  return Lookup(router, target, std::move(query)).run();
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

std::vector<Fields> offer_record(Router& router, const std::vector<Witness>& replicas,
                                 const Query& query) {
  std::vector<Request> requests;
  for (const Witness& replica : replicas) {
    const char* token = replica.runs_strew() ? kTokenField : "token";
    requests.push_back({replica.contact.at, query});
    requests.back().query.arguments.set(token, replica.results.bytes(token));
  }
  std::vector<std::optional<Fields>> results = router.ask(requests);
  std::set<Endpoint> without;
  for (size_t i = 0; i < results.size(); ++i) {
    const std::optional<Fields>& result = results[i];
    // Nodes that do not run strew give no status, and a stale record has a successor there.
    if (!result || (result->number("status") && !has_status(*result, Status::kept) &&
                    !has_status(*result, Status::stale))) {
      without.insert(replicas[i].contact.at);
    }
  }
  router.check_named_nodes([&](const Endpoint& at) { return !without.contains(at); });
  std::vector<Fields> answers;
  for (size_t i = 0; i < results.size(); ++i) {
    // A record that only this peer holds would leave with it.
    const bool counts = replicas[i].seed != Seed::Kind::self || router.is_its_own_network();
    if (results[i] && counts) answers.push_back(std::move(*results[i]));
  }
  if (answers.empty()) throw unreachable_error(router.networks());
  return answers;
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
