#include "overlay/sharing/publishing/renewal.h"

#include <algorithm>
#include <random>

#include "overlay/dht/router.h"

namespace strew {

/// A publication, and what the ledger said of it.
struct Standing {
  std::unique_ptr<Publication> publication;
  /// Empty if only other devices, or an earlier version, have sent it.
  std::optional<Sent> sent;
  bool is_old = false;
  /// A network has been joined or left since, or a named node has missed it.
  bool is_misplaced = false;

  bool is_due() const { return is_old || is_misplaced; }
  int64_t expiry() const { return sent.value_or(Sent()).expiry(); }
  int64_t turn(Timestamp now) const {
    return !sent || is_misplaced || (is_old && sent->time > now.seconds) ? now.seconds
                                                                         : sent->turn();
  }
};

namespace {

constexpr size_t kFirstSample = 8;
constexpr int64_t kShortestRest = 1;
constexpr int64_t kLongestRest = 10;

/// Those with postings come last, since they end a pass if no strew node answers. Otherwise the
/// first to expire comes first. Those that are new or changed are an announcement's business.
std::vector<Standing> standings(const Vault& vault, const Identity& me, const Network& network) {
  std::vector<std::unique_ptr<Publication>> publications = list_publications(vault, me, network);
  if (publications.empty()) return {};
  const Ledger ledger = load_ledger(vault);
  const std::set<Bytes> pending = pending_subjects(vault);
  const Digest networks = networks_digest(network.names());
  const Timestamp now = vault.environment().clock.now();
  std::vector<Standing> all;
  for (std::unique_ptr<Publication>& one : publications) {
    const std::optional<Sent> sent = find_sent(ledger, one->subject);
    if (sent ? sent->content != one->content : pending.contains(one->subject)) continue;
    all.push_back(
        {std::move(one), sent, !sent || sent->is_old(now), sent && sent->networks != networks});
  }
  std::ranges::stable_sort(all, {}, [](const Standing& one) {
    return std::pair(one.publication->has_postings, one.expiry());
  });
  return all;
}

/// A node that was wiped lacks the oldest, and one that was put back to an earlier state the
/// newest. So those come first, and between them some by chance.
std::vector<const Standing*> in_order_of_checking(const std::vector<Standing>& all) {
  std::vector<const Standing*> by_age;
  for (const Standing& one : all) {
    if (!one.is_due()) by_age.push_back(&one);
  }
  std::ranges::stable_sort(by_age, {}, [](const Standing* one) { return one->sent->time; });
  std::vector<const Standing*> by_chance = by_age;
  std::ranges::shuffle(by_chance, std::mt19937(std::random_device()()));
  std::vector<const Standing*> order;
  std::set<const Standing*> seen;
  for (size_t i = 0; i < by_age.size(); ++i) {
    for (const Standing* one : {by_age[i], by_age[by_age.size() - 1 - i], by_chance[i]}) {
      if (seen.insert(one).second) order.push_back(one);
    }
  }
  return order;
}

/// What an announcement has noted meanwhile stands.
void replace_note(Ledger& ledger, const Standing& one, const Sent& sent) {
  if (find_sent(ledger, one.publication->subject) == one.sent)
    ledger[one.publication->subject] = sent;
}

}  // namespace

RenewalOutlook renewal_outlook(const Vault& vault, const Network& network) {
  const Identity me(vault);
  const Timestamp now = vault.environment().clock.now();
  RenewalOutlook outlook;
  for (const Standing& one : standings(vault, me, network)) {
    ++outlook.publications;
    if (one.is_due()) ++outlook.due;
    const Timestamp turn{one.turn(now)};
    if (turn <= now) ++outlook.past_turn;
    outlook.next_turn = std::min(outlook.next_turn.value_or(turn), turn);
  }
  return outlook;
}

void make_all_due(const Vault& vault) {
  change_ledger(vault, [](Ledger& ledger) {
    for (auto& [subject, sent] : ledger) sent.time = 0;
  });
}

Renewal::Renewal(const Vault& vault, WithNetwork with_network)
    : vault_(vault), with_network_(std::move(with_network)), me_(vault) {}

void Renewal::check() {
  with_network_([this](Network& network) {
    const std::vector<Standing> all = standings(vault_, me_, network);
    const std::vector<const Standing*> order = in_order_of_checking(all);
    if (order.empty()) return;
    greet(network);
    for (size_t done = 0; done < order.size();) {
      std::vector<Publication::Held> held(std::min(done + kFirstSample, order.size() - done));
      dht::in_parallel(held.size(), [&](size_t i) {
        // Whether the named nodes answer is known by now.
        std::ignore = send_surely(
            network, [&](dht::Peer& peer) { held[i] = order[done + i]->publication->look(peer); });
      });
      const auto is_held = [](Publication::Held one) { return one == Publication::Held::yes; };
      if (std::ranges::all_of(held, is_held)) return;
      change_ledger(vault_, [&](Ledger& ledger) {
        for (size_t i = 0; i < held.size(); ++i) {
          if (!is_held(held[i])) note_missing(ledger, *order[done + i], held[i]);
        }
      });
      done += held.size();
    }
  });
}

void Renewal::send_due() {
  with_network_([this](Network& network) {
    std::vector<Standing> due = standings(vault_, me_, network);
    const Timestamp now = vault_.environment().clock.now();
    const auto is_fresh = [now](const Standing& one) {
      return one.sent && !one.sent->is_worth_sending(now);
    };
    std::erase_if(due, [&](const Standing& one) { return is_fresh(one) && !one.is_misplaced; });
    if (due.empty()) return;
    // Sending those again would change nothing while the node that lacks them is silent.
    if (!greet(network)) std::erase_if(due, is_fresh);
    send_side_by_side(due.size(), [&](size_t i) { send(network, due[i]); });
  });
}

std::optional<std::chrono::seconds> Renewal::send_next() {
  std::optional<std::chrono::seconds> rest;
  with_network_([&](Network& network) {
    std::vector<Standing> due = standings(vault_, me_, network);
    const Timestamp now = vault_.environment().clock.now();
    std::erase_if(due, [&](const Standing& one) {
      return one.turn(now) > now.seconds || failed_.contains(one.publication->subject);
    });
    if (due.empty()) return;
    if (!greet(network)) std::erase_if(due, [](const Standing& one) { return !one.is_old; });
    if (due.empty()) return;
    send(network, due.front());
    // All that waits takes at most half of the time that the most urgent has left.
    const int64_t left = due.front().is_misplaced ? 0 : due.front().expiry() - now.seconds;
    rest =
        std::chrono::seconds(std::clamp(left / 2 / std::ssize(due), kShortestRest, kLongestRest));
  });
  return rest;
}

Pending Renewal::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

bool Renewal::greet(Network& network) {
  const Pending silent = network.call_roll();
  if (silent) note_failure(*silent, nullptr);
  return !silent;
}

void Renewal::send(Network& network, const Standing& one) {
  const Publication& publication = *one.publication;
  const Timestamp start = vault_.environment().clock.now();
  Publication::Renewed renewed;
  Pending shortfall;
  try {
    shortfall = send_surely(network, [&](dht::Peer& peer) { renewed = publication.renew(peer); });
  } catch (const Error& error) {
    if (error.fault() == Fault::cancelled || error.fault() == Fault::unreachable) throw;
    return note_failure(error, &publication);
  }
  if (shortfall) note_failure(*shortfall, &publication);
  change_ledger(vault_, [&](Ledger& ledger) {
    if (renewed.held != Publication::Held::yes) return note_missing(ledger, one, renewed.held);
    replace_note(ledger, one,
                 {publication.content, shortfall ? Digest() : networks_digest(network.names()),
                  start.seconds, renewed.is_lasting});
  });
}

void Renewal::note_missing(Ledger& ledger, const Standing& one, Publication::Held held) {
  const bool differs = held == Publication::Held::otherwise;
  replace_note(ledger, one, {.content = differs ? Digest() : one.publication->content});
  if (differs) needs_announcing_ = true;
}

void Renewal::note_failure(const Error& error, const Publication* publication) {
  const std::scoped_lock lock(mutex_);
  if (publication != nullptr) failed_.insert(publication->subject);
  if (!failure_) failure_ = publication != nullptr ? error.within(publication->action) : error;
}

}  // namespace strew
