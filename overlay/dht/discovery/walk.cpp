#include "overlay/dht/discovery/walk.h"

#include <algorithm>
#include <set>
#include <utility>

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr size_t kQueriesAtOnce = 5;
constexpr size_t kMostCandidates = 500;
constexpr size_t kMostAsked = 150;
/// Of the candidates, how many may be at one address, and how many one address may name.
constexpr size_t kMostInCrowd = 8;
constexpr size_t kMostNamedByCrowd = 32;
/// To a node that was not joined by name, once another has answered.
constexpr int kMostSends = 4;
/// The closest nodes are always asked, for they know of newcomers. It is more than one address has.
constexpr size_t kAlwaysAsked = Quota::kPlaces + 1;
/// Half of the least that a token lasts.
constexpr auto kTokenKeptFor = 5min;
/// With this many contacts, Mainline's routers are left in peace.
constexpr size_t kEnoughContacts = 32;
/// How long to wait for a seed, for another node while too few have answered, and for any node at
/// all; and how long one that is gone is not waited for.
constexpr auto kPatienceWithSeed = 1500ms;
constexpr auto kPatienceWhenFew = 900ms;
constexpr auto kPatienceWithNetwork = 4s;
constexpr auto kSilenceRemembered = 1min;

class Walk {
 public:
  Walk(Router& router, const NodeId& target, Query query, const WalkPlan& plan)
      : router_(router), round_(router), target_(target), query_(std::move(query)), plan_(plan) {
    query_.arguments.set(query_.name == "get_peers" ? "info_hash" : "target", target.view());
    if (is_among_strew()) query_.arguments.set(kStrewOnlyField, 1);
    for (const Seed& seed : router.seeds()) add_seed(seed);
    for (const Contacts::Known& node :
         router.contacts().closest(target, 3 * kReplicas, plan.among, plan.networks)) {
      add(node.contact, node.networks & plan.networks);
    }
  }

  void run() {
    for (bool is_open = true; is_open;) {
      const std::optional<Steady::time_point> wake = step();
      // On a busy machine it may be this thread that was late, and not the node.
      std::deque<Round::Reply> replies = round_.wait(wake.value_or(now_));
      is_open = wake || !replies.empty();
      for (Round::Reply& reply : replies) take(reply.tag, std::move(reply.results));
    }
  }

  /// Nodes name only those closest to a key. If these give no token, the next ones are found by
  /// walking to the keys beside it.
  void widen() {
    size_t tokenless = 0;
    size_t bit = 0;
    std::optional<size_t> closest_useful;
    size_t answers = 0;
    for (const auto& [away, tag] : by_distance_) {
      const Candidate& node = candidates_[tag];
      if (node.state != State::answered || !is_sought(node)) continue;
      const size_t shared = shared_bits(node.contact.id, target_);
      if (has_token(node) && !closest_useful) closest_useful = shared;
      if (answers++ >= kReplicas || has_token(node)) continue;
      ++tokenless;
      bit = shared;
    }
    if (tokenless < kReplicas / 2) return;
    bit = std::min(bit, closest_useful.value_or(bit) + 2);
    for (size_t step = 0; step <= std::min<size_t>(bit, 2); ++step) {
      Walk beside(router_, with_bit_flipped(target_, bit - step), {"find_node"},
                  {plan_.among, plan_.networks, true, false, end_ - Steady::now()});
      beside.run();
      for (const Witness& node : beside.finish()) add(node.contact, node.networks);
    }
    run();
  }

  std::vector<Witness> finish() {
    std::vector<Witness> witnesses;
    std::map<Realm, Quota> quotas;
    for (const auto& [away, tag] : by_distance_) {
      Candidate& node = candidates_[tag];
      if (node.state == State::asked) {
        const int overdue = node.sends - (now_ < node.last_sent + timeout_ ? 1 : 0);
        router_.contacts().note_silence(node.contact.at, overdue, node.first_sent);
      }
      if (node.is_recalled) node.results = recalled_reply(*node.known);
      if (!node.is_recalled && node.state != State::answered) continue;
      if (node.seed == Seed::Kind::router) continue;
      node.is_passed_over = !is_useful(node) || !quotas[node.realm].admit(node.contact.at);
      witnesses.push_back(std::move(node));
    }
    rank_witnesses(witnesses, target_);
    return witnesses;
  }

 private:
  enum class State : uint8_t { fresh, asked, answered, failed };

  struct Candidate : Witness {
    /// When it became a candidate.
    std::optional<Contacts::Known> known;
    Realm realm;
    State state = State::fresh;
    /// It is fresh, and its last token stands in for an answer.
    bool is_recalled = false;
    /// It has answered and is useful.
    bool counts = false;
    bool was_silent = false;
    int sends = 0;
    Steady::time_point first_sent;
    Steady::time_point last_sent;
  };

  /// How one realm's closest places are filled so far.
  struct Places {
    Quota quota;
    size_t taken = 0;
    size_t asked = 0;
    size_t in_flight = 0;
    /// Of the first kReplicas nodes, late ones included.
    size_t ranked = 0;
    size_t answered = 0;
    bool is_open = false;
    std::vector<size_t> late;
  };

  static Fields recalled_reply(const Contacts::Known& node) {
    Fields reply;
    reply.set("id", node.contact.id.view()).set(kVersionField, kProtocolVersion);
    return reply.set(kTokenField, node.token).set(kOffersField, node.offers);
  }

  bool is_among_strew() const { return plan_.among == Among::strew_nodes; }
  bool is_sought(const Witness& node) const {
    return node.seed != Seed::Kind::router && (!is_among_strew() || node.runs_strew());
  }
  bool has_token(const Witness& node) const {
    const bool needs_one = is_among_strew() || query_.name == "get" || query_.name == "get_peers";
    return !needs_one || !node.results.bytes(token_field(node.results, query_.name)).empty();
  }
  bool is_useful(const Witness& node) const { return is_sought(node) && has_token(node); }

  void add_seed(const Seed& seed) {
    if ((seed.networks & plan_.networks) == 0) return;
    if (seed.kind == Seed::Kind::router &&
        (is_among_strew() || router_.contacts().tally(seed.networks).nodes >= kEnoughContacts)) {
      return;
    }
    add({{}, seed.at}, seed.networks, seed.kind);
  }

  /// Whether it is a new candidate.
  bool add(Contact contact, Networks networks, std::optional<Seed::Kind> seed = {}) {
    if (const auto seen = tags_.find(contact.at); seen != tags_.end()) {
      Candidate& node = candidates_[seen->second];
      const Networks before = std::exchange(node.networks, node.networks | networks);
      if (node.state == State::answered && node.networks != before) admit(node);
      return false;
    }
    std::optional<Contacts::Known> known = router_.contacts().find(contact.at);
    const bool has_answered = known && known->is_live();
    if (is_among_strew() && has_answered && known->is_stock_contact()) return false;
    if (!seed && (candidates_.size() >= kMostCandidates ||
                  router_.transports().is_own(contact.at) || !crowds_.admit(contact.at))) {
      return false;
    }
    // A node's own word about its id outweighs another's.
    if (has_answered) contact.id = known->contact.id;
    tags_.emplace(contact.at, candidates_.size());
    by_distance_.emplace(distance(contact.id, target_), candidates_.size());
    Candidate& node = candidates_.emplace_back();
    node.contact = contact;
    node.seed = seed;
    node.networks = networks;
    node.known = std::move(known);
    node.realm = realm_of(contact.at);
    return true;
  }

  void admit(const Candidate& node) {
    if (!node.seed || node.seed == Seed::Kind::named) {
      router_.contacts().admit(node.contact.at, node.networks);
    }
  }

  void take(size_t tag, std::optional<Fields> results) {
    Candidate& node = candidates_[tag];
    if (node.state == State::answered) return;
    const std::optional<NodeId> id = results ? results->id<NodeId>("id") : std::nullopt;
    // A remembered address may be another network's by now.
    const bool is_remembered = !node.seed && node.known && !node.known->answered &&
                               node.known->networks != 0 && node.known->contact == node.contact;
    node.state = !id || (is_remembered && id != node.contact.id) ? State::failed : State::answered;
    if (node.state == State::failed) return;
    by_distance_.erase({distance(node.contact.id, target_), tag});
    node.contact.id = *id;
    by_distance_.emplace(distance(node.contact.id, target_), tag);
    node.results = std::move(*results);
    node.counts = is_useful(node);
    admit(node);
    if (node.seed != Seed::Kind::router) {
      has_reached_network_ |= node.seed != Seed::Kind::self || router_.is_its_own_network();
    }
    size_t& named = named_by_[crowd_of(node.contact.at)];
    for (const Contact& contact : named_in(node)) {
      if (named < kMostNamedByCrowd && add(contact, node.networks)) ++named;
    }
  }

  std::vector<Contact> named_in(const Witness& node) const {
    // What an old node names may be of any software, which its answer will show. Among strew's
    // nodes, a current one names in that way only its own address of the other family.
    if (is_among_strew() && !node.runs_strew()) return {};
    std::vector<Contact> named = parse_contacts(node.results, node.contact.at);
    std::ranges::copy(parse_strew_contacts(node.results, node.contact.at),
                      std::back_inserter(named));
    return named;
  }

  void send(size_t tag) {
    Candidate& node = candidates_[tag];
    if (node.sends++ == 0) {
      ++asked_;
      node.state = State::asked;
      node.first_sent = now_;
      const std::optional<Contacts::Known> known = router_.contacts().find(node.contact.at);
      node.was_silent = known && known->is_gone() && now_ < known->missed + kSilenceRemembered;
    }
    node.last_sent = now_;
    round_.send(tag, node.contact.at,
                node.seed == Seed::Kind::router
                    ? Query{"find_node", Fields().set("target", target_.view())}
                    : query_);
  }

  bool is_awaited(const Candidate& node) const {
    return node.state == State::asked && !node.was_silent && now_ < node.first_sent + timeout_;
  }

  bool may_recall(const Candidate& node, const Places& places) const {
    // A named node that was restarted learns of its peers only from their greetings.
    if (node.seed == Seed::Kind::named && query_.arguments.number(kGreetingField)) return false;
    return plan_.wants_only_tokens && node.state == State::fresh && node.known &&
           (places.asked >= kAlwaysAsked || node.seed == Seed::Kind::self) &&
           node.known->software == Software::current && node.known->misses == 0 &&
           !node.known->token.empty() && node.known->has_answered_within(kTokenKeptFor);
  }

  /// Gives the next closest node its place, if it is in the running, and asks it if that is due.
  void place(size_t tag, Places& places) {
    Candidate& node = candidates_[tag];
    const bool has_room = places.taken < kReplicas;
    node.is_recalled = (has_room || node.seed) && may_recall(node, places);
    if (node.seed && node.state == State::fresh && !node.is_recalled) send(tag);
    const bool is_fresh = node.state == State::fresh && !node.is_recalled;
    if (node.state == State::asked && (node.seed || (has_room && !is_awaited(node)))) {
      places.late.push_back(tag);
      if (!node.seed && !node.was_silent) ++places.ranked;
      // A seed's place is not known until it has answered once.
      if (!is_awaited(node) || !node.known || !node.known->is_live()) return;
    }
    const bool is_in = node.counts || node.is_recalled;
    if (!has_room || !(is_in || is_awaited(node) || (is_fresh && asked_ < kMostAsked)) ||
        !places.quota.admit(node.contact.at)) {
      return;
    }
    if (is_fresh && places.in_flight < kQueriesAtOnce) {
      send(tag);
      if (node.was_silent) return places.late.push_back(tag);
      ++places.in_flight;
    }
    ++places.taken;
    if (!node.is_recalled && node.seed != Seed::Kind::self) ++places.asked;
    if (places.ranked++ < kReplicas && is_in) ++places.answered;
    places.is_open |= !is_in;
  }

  /// How long the walk stays open for a node that has not answered.
  Steady::duration patience_with(const Candidate& node, const Places& places, bool are_few) const {
    const bool is_stock = node.known && node.known->is_stock_contact();
    if (!has_reached_network_ && !plan_.has_other_way) return kPatienceWithNetwork;
    if (node.was_silent) return {};
    if (node.seed && node.seed != Seed::Kind::router) {
      return is_stock ? timeout_ : kPatienceWithSeed;
    }
    if (!has_reached_network_ || (are_few && !router_.is_hasty())) {
      return std::max<Steady::duration>(kPatienceWhenFew, 2 * timeout_);
    }
    // Most of the closest hold what all of them hold, and know whom all of them know.
    return places.answered >= kReplicas / 2 || router_.is_hasty() ? timeout_ : 3 * timeout_;
  }

  /// Sends what is due. Returns when to look again, or nothing if the walk is over.
  std::optional<Steady::time_point> step() {
    now_ = Steady::now();
    timeout_ = router_.contacts().timeout();
    if (now_ >= end_) return std::nullopt;
    std::map<Realm, Places> realms;
    for (const Candidate& node : candidates_) {
      if (!node.seed && is_awaited(node)) ++realms[node.realm].in_flight;
    }
    for (const auto& [away, tag] : by_distance_) place(tag, realms[candidates_[tag].realm]);
    size_t taken = 0;
    for (const auto& [realm, places] : realms) taken += places.taken;
    bool is_open = false;
    for (const auto& [realm, places] : realms) {
      is_open |= places.is_open;
      for (const size_t tag : places.late) {
        const Candidate& node = candidates_[tag];
        if (now_ >= node.first_sent + patience_with(node, places, taken < kReplicas)) continue;
        is_open = true;
        const bool may_repeat = node.sends < kMostSends || node.seed || !has_reached_network_;
        if (may_repeat && now_ >= node.last_sent + repeat_after(timeout_, node.sends)) send(tag);
      }
    }
    return is_open ? std::optional(now_ + timeout_ / 4) : std::nullopt;
  }

  Router& router_;
  Round round_;
  const NodeId target_;
  Query query_;
  const WalkPlan plan_;
  Steady::time_point now_ = Steady::now();
  const Steady::time_point end_ = now_ + plan_.longest;
  Steady::duration timeout_{};
  std::deque<Candidate> candidates_;  // A tag is a place in this.
  std::set<std::pair<NodeId, size_t>> by_distance_;
  std::map<Endpoint, size_t> tags_;
  Quota crowds_{kMostInCrowd};
  std::map<Bytes, size_t> named_by_;
  size_t asked_ = 0;
  bool has_reached_network_ = false;
};

}  // namespace

const char* token_field(const Fields& reply, std::string_view query) {
  const bool is_libtorrents = query == "get_peers" || query == "announce_peer";
  return is_libtorrents || software_of(reply) == Software::stock ? "token" : kTokenField;
}

std::vector<Witness> walk(Router& router, const NodeId& target, const Query& query,
                          const WalkPlan& plan) {
  Walk whole(router, target, query, plan);
  whole.run();
  whole.widen();
  return whole.finish();
}

void rank_witnesses(std::vector<Witness>& witnesses, const NodeId& target) {
  std::ranges::stable_sort(witnesses, {}, [&](const Witness& each) {
    return std::pair(each.is_passed_over, distance(each.contact.id, target));
  });
}

bool has_other_node(const std::vector<Witness>& witnesses, Software at_least) {
  return std::ranges::any_of(witnesses, [&](const Witness& each) {
    return each.seed != Seed::Kind::self && software_of(each.results) >= at_least;
  });
}

}  // namespace strew::dht
