#include "overlay/dht/sets.h"

#include <algorithm>
#include <set>

#include "crypto/hash.h"
#include "overlay/dht/lookup.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr int kMostTries = 3;
/// A large set is read as this many ranges of slots at once.
constexpr int kRanges = 8;
/// What one node, which may be inventing members, can make a reader take in.
constexpr size_t kMostMembersFromNode = 20'000;
constexpr auto kLongestReadFromNode = 20s;

std::vector<Witness> look_up_set(Router& router, const NodeId& target, const Query& query) {
  std::vector<Witness> witnesses = look_up(router, target, query);
  std::erase_if(witnesses, [](const Witness& each) { return !each.runs_strew(); });
  const auto counts = [&](const Witness& each) {
    return each.seed != Seed::Kind::self || router.is_its_own_network();
  };
  if (std::ranges::none_of(witnesses, counts)) {
    throw Error(Fault::unreachable,
                "search needs strew's own nodes, and none answered (Mainline's keep no postings)",
                NextStep::join_network);
  }
  return witnesses;
}

/// The latest date of a true member in `member`'s slot that a node preferred to it.
std::optional<int64_t> latest_rival(const std::vector<Fields>& answers, const NodeId& target,
                                    const Member& member) {
  std::optional<int64_t> latest;
  for (const Fields& answer : answers) {
    if (!has_status(answer, Status::stale)) continue;
    const std::optional<Member> held = parse_member(answer.bytes("held"), target);
    if (held && held->slot() == member.slot() && held->issued >= member.issued) {
      latest = std::max(latest.value_or(0), held->issued);
    }
  }
  return latest;
}

/// Unites what several nodes hold of one set.
class SetReader {
 public:
  SetReader(Router& router, const NodeId& target) : router_(router), target_(target) {}

  /// Takes in a reply's members, and returns them by slot; nothing if one of them is false.
  std::optional<std::map<Bytes, Bytes>> take_page(const Fields& reply) {
    const std::optional<std::vector<ByteView>> bodies = parse_page(reply.bytes("members"));
    if (!bodies) return std::nullopt;
    std::map<Bytes, Bytes> page;
    for (const ByteView body : *bodies) {
      auto known = verified_.find(body);
      if (known == verified_.end()) {
        std::optional<Member> member = parse_member(body, target_);
        if (!member) return std::nullopt;
        known = verified_.emplace(body, std::move(*member)).first;
      }
      page.emplace(known->second.slot(), body);
    }
    return page;
  }

  /// Pages through all that `node` holds, unless it claims to hold just what another did. False if
  /// it fell silent or sent something false.
  bool take_rest(const Witness& node) {
    if (finished_.contains(node.results.id<Digest>("digest").value_or(Digest()))) return true;
    const auto give_up = Steady::now() + kLongestReadFromNode;
    std::map<Bytes, Bytes> held;
    for (std::vector<Request> open = first_requests(node.contact.at); !open.empty();) {
      if (held.size() > kMostMembersFromNode || Steady::now() > give_up) return false;
      const std::vector<std::optional<Fields>> replies = router_.ask(open);
      std::vector<Request> next;
      for (size_t i = 0; i < open.size(); ++i) {
        auto page = replies[i] ? take_page(*replies[i]) : std::nullopt;
        if (!page) return false;
        if (replies[i]->number("more") == 1) {
          Fields& arguments = open[i].query.arguments;
          if (page->empty() || page->rbegin()->first <= arguments.bytes("after")) return false;
          arguments.set("after", page->rbegin()->first);
          next.push_back(std::move(open[i]));
        }
        held.merge(*page);
      }
      open = std::move(next);
    }
    Bytes bodies;
    for (const auto& [slot, body] : held) bodies += body;
    finished_.insert(sha256(bodies));
    return true;
  }

  std::vector<Member> members() const {
    const Timestamp now = router_.now();
    std::map<Bytes, const Member*> latest;
    for (const auto& [body, member] : verified_) {
      if (!member.is_timely(now)) continue;
      const Member*& best = latest[member.slot()];
      if (best == nullptr ||
          std::pair(member.issued, member.kind) > std::pair(best->issued, best->kind)) {
        best = &member;
      }
    }
    std::vector<Member> members;
    for (const auto& [slot, member] : latest) {
      if (member->kind != Member::Kind::withdrawal) members.push_back(*member);
    }
    return members;
  }

 private:
  std::vector<Request> first_requests(const Endpoint& node) const {
    const auto bound = [](int range) {
      return range < kRanges ? Bytes(1, static_cast<char>(range * 256 / kRanges))
                             : Bytes(17, '\xff');
    };
    std::vector<Request> requests;
    for (int range = 0; range < kRanges; ++range) {
      Fields arguments;
      arguments.set("target", target_.view()).set("after", bound(range));
      requests.push_back({node, {kListQuery, arguments.set("last", bound(range + 1))}});
    }
    return requests;
  }

  Router& router_;
  const NodeId target_;
  std::map<Bytes, Member, std::less<>> verified_;  // By their encoding.
  std::set<Digest> finished_;
};

}  // namespace

void add_member(Router& router, const NodeId& target, Member member, const Signer& signer) {
  const std::vector<Witness> replicas = replicas_among(look_up_set(router, target, {"find_node"}));
  const bool is_signed = member.kind != Member::Kind::word;
  if (is_signed) member.issued = milliseconds_of(router.now());
  for (int tries = 1;; ++tries) {
    if (is_signed) member.sign(signer, target);
    const Bytes body = member.encode();
    const std::vector<Fields> answers = offer_record(
        router, replicas, {kAddQuery, Fields().set("target", target.view()).set("member", body)});
    // Another of the publisher's devices may have a clock that is ahead.
    const auto rival = is_signed ? latest_rival(answers, target, member) : std::nullopt;
    const auto kept = [](const Fields& answer) { return has_status(answer, Status::kept); };
    if (!rival && std::ranges::any_of(answers, kept)) {
      router.count_published(NodeId::kSize + body.size());
      return;
    }
    if (!rival || tries == kMostTries) throw refusal_error(answers);
    member.issued = *rival + 1;
  }
}

std::vector<Member> read_set(Router& router, const NodeId& target) {
  std::vector<Witness> witnesses = look_up_set(router, target, {kListQuery});
  SetReader reader(router, target);
  std::erase_if(witnesses, [&](const Witness& each) { return !reader.take_page(each.results); });
  bool has_read_one = false;
  for (const Witness& replica : replicas_among(std::move(witnesses))) {
    if (replica.results.number("more") != 1 || reader.take_rest(replica)) has_read_one = true;
  }
  if (!has_read_one) throw unreachable_error(router.networks());
  return reader.members();
}

}  // namespace strew::dht
