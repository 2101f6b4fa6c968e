#include "overlay/dht/sets.h"

#include <algorithm>
#include <memory>
#include <set>

#include "crypto/hash.h"
#include "overlay/dht/lookup.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr int kMostTries = 3;
/// A large set is read as this many ranges of slots at once, and one of hundreds as more.
constexpr int kRanges = 8;
constexpr int kRangesOfHuge = 32;
/// What one node, which may be inventing members, can make a reader take in.
constexpr size_t kMostMembersFromNode = 20'000;
constexpr auto kLongestReadFromNode = 20s;
/// What a member counts against a budget besides its body.
constexpr int64_t kMemberCost = 200;

std::vector<Witness> look_up_set(Router& router, const NodeId& target, const Query& query) {
  std::vector<Witness> witnesses = look_up(router, target, query);
  std::erase_if(witnesses, [](const Witness& each) { return !each.runs_strew(); });
  const auto counts = [&](const Witness& each) {
    return each.seed != Seed::Kind::self || router.is_its_own_network();
  };
  if (std::ranges::none_of(witnesses, counts)) throw no_strew_node_error(router.networks());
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

/// Members' encodings, by slot.
using Bodies = std::map<Bytes, ByteView>;

/// How far the paging through a set has come.
struct Cursor {
  /// The arguments for the next page of each range that has one.
  std::vector<Fields> open;
  Bodies held;
  bool is_shared = false;
};

/// A node that has more than its first page.
struct Holder {
  Endpoint at;
  Digest claimed;
  /// Shared with the nodes that claim the same digest, until what they sent together is not that.
  std::shared_ptr<Cursor> cursor;
  Steady::duration spent{};
  size_t members = 0;
};

/// Unites what several nodes hold of one set.
class SetReader {
 public:
  SetReader(Router& router, const NodeId& target, ReadBudget& budget)
      : router_(router), target_(target), budget_(budget) {}

  /// False if one of its members is false.
  bool take_first_page(const Fields& reply) {
    const std::optional<Bodies> page = take_page(reply);
    // Slots are spread evenly, so a first page that ends early is one of very many.
    if (page && !page->empty() && reply.number("more") == 1 && page->rbegin()->first < "\x02") {
      ranges_ = kRangesOfHuge;
    }
    return page.has_value();
  }

  /// Pages through what else they hold. The node that has taken the least time goes next, so one
  /// that is slow or never ends does not hide the others. False if none could be read.
  bool take_rest(const std::vector<Witness>& replicas) {
    for (const Witness& replica : replicas) {
      if (replica.results.number("more") == 1) {
        add_holder(replica);
      } else {
        has_read_one_ = true;
      }
    }
    while (!holders_.empty()) {
      if (budget_.bytes <= 0) return leave_unread();
      const auto next = std::ranges::min_element(holders_, {}, &Holder::spent);
      if (next->members > kMostMembersFromNode || next->spent > kLongestReadFromNode) {
        leave_unread();
        holders_.erase(next);
      } else if (!take_round(*next)) {
        holders_.erase(next);
      } else if (next->cursor->open.empty()) {
        finish(next);
      }
    }
    if (has_read_one_ && !unanswered_.empty()) leave_unread();
    return has_read_one_;
  }

  bool leave_unread() {
    budget_.left_unread = true;
    return has_read_one_ = true;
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
  /// Takes in a reply's members; nothing if one of them is false.
  std::optional<Bodies> take_page(const Fields& reply) {
    const std::optional<std::vector<ByteView>> bodies = parse_page(reply.bytes("members"));
    if (!bodies) return std::nullopt;
    Bodies page;
    for (const ByteView body : *bodies) {
      auto known = verified_.find(body);
      if (known == verified_.end()) {
        std::optional<Member> member = parse_member(body, target_);
        if (!member) return std::nullopt;
        known = verified_.emplace(body, std::move(*member)).first;
        budget_.bytes -= std::ssize(body) + kMemberCost;
      }
      page.emplace(known->second.slot(), known->first);
    }
    return page;
  }

  std::shared_ptr<Cursor> new_cursor() const {
    const auto bound = [this](int range) {
      return range < ranges_ ? Bytes(1, static_cast<char>(range * 256 / ranges_))
                             : Bytes(17, '\xff');
    };
    auto cursor = std::make_shared<Cursor>();
    for (int range = 0; range < ranges_; ++range) {
      Fields& arguments = cursor->open.emplace_back();
      arguments.set("target", target_.view()).set("after", bound(range));
      arguments.set("last", bound(range + 1));
    }
    return cursor;
  }

  void add_holder(const Witness& node) {
    const Digest claimed = node.results.id<Digest>("digest").value_or(Digest());
    const auto same = std::ranges::find(holders_, claimed, &Holder::claimed);
    if (same != holders_.end()) same->cursor->is_shared = true;
    holders_.push_back(
        {node.contact.at, claimed, same != holders_.end() ? same->cursor : new_cursor()});
  }

  /// Asks for the next page of each range. False if the node fell silent or sent something false.
  bool take_round(Holder& node) {
    const auto start = Steady::now();
    Cursor& cursor = *node.cursor;
    std::vector<Request> requests;
    requests.reserve(cursor.open.size());
    for (const Fields& arguments : cursor.open) {
      requests.push_back({node.at, {kListQuery, arguments}});
    }
    const std::vector<std::optional<Fields>> replies = router_.ask(requests);
    if (std::ranges::none_of(replies, &std::optional<Fields>::has_value)) {
      unanswered_.insert(node.claimed);
      return false;
    }
    std::vector<Fields> open;
    for (size_t i = 0; i < replies.size(); ++i) {
      Fields arguments = cursor.open[i];
      if (replies[i]) {
        std::optional<Bodies> page = take_page(*replies[i]);
        if (!page) return false;
        const Bytes last = page->empty() ? Bytes() : page->rbegin()->first;
        node.members += page->size();
        cursor.held.merge(*page);
        if (replies[i]->number("more") != 1) continue;
        if (last <= arguments.bytes("after")) return false;
        arguments.set("after", last);
      }
      open.push_back(std::move(arguments));
    }
    cursor.open = std::move(open);
    node.spent += Steady::now() - start;
    return true;
  }

  /// The nodes whose digest was not that of the pages start again, each by itself. The last one
  /// does not if it has sent all pages.
  void finish(std::vector<Holder>::iterator last) {
    const std::shared_ptr<Cursor> cursor = last->cursor;
    Bytes bodies;
    for (const auto& [slot, body] : cursor->held) bodies += body;
    const Digest digest = sha256(bodies);
    unanswered_.erase(digest);
    const size_t before = holders_.size();
    if (!cursor->is_shared) holders_.erase(last);
    std::erase_if(holders_, [&](const Holder& each) { return each.claimed == digest; });
    has_read_one_ |= holders_.size() < before;
    for (Holder& each : holders_) {
      if (each.cursor == cursor) each = {each.at, each.claimed, new_cursor(), each.spent};
    }
  }

  Router& router_;
  const NodeId target_;
  ReadBudget& budget_;
  int ranges_ = kRanges;
  std::map<Bytes, Member, std::less<>> verified_;  // By their encoding.
  std::vector<Holder> holders_;
  /// What the nodes that fell silent had claimed, unless another has sent it since.
  std::set<Digest> unanswered_;
  bool has_read_one_ = false;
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

std::vector<Member> read_set(Router& router, const NodeId& target, ReadBudget& budget) {
  std::vector<Witness> witnesses = look_up_set(router, target, {kListQuery});
  SetReader reader(router, target, budget);
  std::erase_if(witnesses,
                [&](const Witness& each) { return !reader.take_first_page(each.results); });
  try {
    if (!reader.take_rest(replicas_among(std::move(witnesses)))) {
      throw unreachable_error(router.networks());
    }
  } catch (const Error& error) {
    if (error.fault() != Fault::cancelled) throw;
    reader.leave_unread();
  }
  return reader.members();
}

}  // namespace strew::dht
