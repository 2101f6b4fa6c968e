#include "overlay/sharing/finding/finding.h"

#include <algorithm>
#include <mutex>

#include "base/text.h"
#include "overlay/search/timed_router.h"
#include "overlay/sharing/incoming.h"

namespace strew {
namespace {

/// How many of a stranger's hits come before every other publisher has had as many.
constexpr size_t kHitsInATurn = 3;
/// Between two reports of the list so far.
constexpr size_t kEntriesInABatch = 36;

/// A hit that may be shown.
struct Candidate {
  const dht::Hit* hit;
  size_t turn = 0;
  bool is_stranger = true;
};

/// What reading a hit's entry has shown.
struct Verdict {
  /// Empty if it is not to be shown.
  std::optional<Bytes> name;
  std::vector<std::string> tags;
  Timestamp created;
  /// The payload that was held to the entry.
  Bytes payload;
  Pending problem;
};

class Finder {
 public:
  Finder(dht::Peer& peer, const FindRequest& request)
      : peer_(peer), request_(request), router_(peer, 2 * request.time, request.stop) {
    options_.time = request.time;
    options_.stop = request.stop;
    for (const auto& [key, name] : request.searcher.friends) options_.friends.insert(key);
    if (request.searcher.self) options_.friends.insert(*request.searcher.self);
    options_.is_blocked = [&request](const PublicKey& key) {
      return request.searcher.blocked.contains(publisher_fingerprint(key));
    };
    // Entries are read meanwhile even if nobody is watching, so that less is left for the end.
    options_.on_hits = [this](const std::vector<dht::Hit>& hits) {
      const std::vector<Candidate> candidates = candidates_among(hits);
      if (read_next_entries(candidates)) report(candidates);
    };
  }

  Findings run() {
    const dht::SearchResult result = dht::run_search(peer_, request_.plan, options_);
    std::optional<std::string> why = result.cut_short;
    const std::vector<Candidate> candidates = candidates_among(result.hits);
    while (!router_.has_stopped() && read_next_entries(candidates)) report(candidates);
    router_.throw_if_cancelled();
    if (!why && !unread_among(candidates).empty()) why = "there was no time to check all its hits";

    size_t left_out = 0;
    Pending problem;
    for (const Candidate& candidate : candidates) {
      const Verdict* verdict = verdict_on(*candidate.hit);
      if (verdict == nullptr || !verdict->problem) continue;
      if (verdict->problem->fault() == Fault::unreachable) {
        why = why.value_or("the network stopped answering");
      } else {
        ++left_out;
        problem = verdict->problem;
      }
    }
    Findings findings{listed(candidates)};
    if (problem) findings.left_out = problem->within("left out " + count_of(left_out, "result"));
    if (why) {
      findings.cut_short = Error(Fault::failed, "the search was cut short, as " + *why,
                                 "There may be more. Try again, or with fewer and rarer words.");
    }
    return findings;
  }

 private:
  /// In the order in which they get a place in the list: turn by turn, and friends first in each.
  std::vector<Candidate> candidates_among(const std::vector<dht::Hit>& hits) const {
    const size_t half = std::max<size_t>(request_.most / 2, 1);
    std::map<PublicKey, size_t> counts;
    std::vector<Candidate> candidates;
    for (const dht::Hit& hit : hits) {
      if (!may_pass_filter(hit)) continue;
      const bool is_stranger = !options_.friends.contains(hit.publisher);
      const size_t in_a_turn = is_stranger ? std::min(half, kHitsInATurn) : half;
      candidates.push_back({&hit, counts[hit.publisher]++ / in_a_turn, is_stranger});
    }
    std::ranges::stable_sort(
        candidates, {}, [](const Candidate& one) { return std::pair(one.turn, one.is_stranger); });
    return candidates;
  }

  bool accepts(const dht::ListedFile& file) const {
    return request_.filter.accepts(file.name(), false, file.size);
  }

  /// Postings do not say which of a folder's files is alike, so no filter can rule it out.
  static bool hides_its_match(const dht::Hit& hit, const Card& card) {
    return card.is_folder && hit.words_matched == 0;
  }

  bool may_pass_filter(const dht::Hit& hit) const {
    try {
      const Card card = Card::decode(hit.publisher, hit.payload);
      return hides_its_match(hit, card) ||
             request_.filter.accepts(card.name, card.is_folder, card.size) ||
             (card.is_name_cut() && request_.filter.accepts_size(card.size)) ||
             std::ranges::any_of(hit.files, [this](const auto& file) { return accepts(file); });
    } catch (const Error&) {
      return true;  // `judge` says what is wrong with it.
    }
  }

  const Verdict* verdict_on(const dht::Hit& hit) const {
    const auto known = verdicts_.find({hit.publisher, hit.id});
    const bool holds = known != verdicts_.end() && known->second.payload == hit.payload;
    return holds ? &known->second : nullptr;
  }

  /// Empty unless its entry was read, and it is to be shown.
  std::optional<Found> found_of(const Candidate& candidate) const {
    const dht::Hit& hit = *candidate.hit;
    const Verdict* verdict = verdict_on(hit);
    if (verdict == nullptr || !verdict->name) return std::nullopt;
    Found found{.reference = {hit.publisher, ShareId::from_bytes(hit.id)},
                .card = Card::decode(hit.publisher, hit.payload),
                .words_matched = hit.words_matched,
                .distance = hit.distance,
                .likeness = hit.likeness,
                .looks_alike = hit.looks_alike,
                .files = hit.files,
                .tags = verdict->tags,
                .created = verdict->created,
                .is_own = hit.publisher == request_.searcher.self,
                .is_surplus = candidate.is_stranger && candidate.turn > 0};
    if (!found.card.is_folder) found.files.clear();
    if (!hides_its_match(hit, found.card) &&
        !request_.filter.accepts(*verdict->name, found.card.is_folder, found.card.size)) {
      std::erase_if(found.files, [this](const auto& file) { return !accepts(file); });
      if (found.files.empty()) return std::nullopt;
    }
    const auto known = request_.searcher.friends.find(hit.publisher);
    if (known != request_.searcher.friends.end()) found.friend_name = known->second;
    return found;
  }

  /// The first batch of those that would get a place if their entries agreed.
  std::vector<const dht::Hit*> unread_among(const std::vector<Candidate>& candidates) const {
    std::vector<const dht::Hit*> unread;
    size_t places = 0;
    for (const Candidate& candidate : candidates) {
      if (places == request_.most || unread.size() == kEntriesInABatch) break;
      const bool is_unread = verdict_on(*candidate.hit) == nullptr;
      if (is_unread) unread.push_back(candidate.hit);
      if (is_unread || found_of(candidate)) ++places;
    }
    return unread;
  }

  /// False if there were none to read.
  bool read_next_entries(const std::vector<Candidate>& candidates) {
    const std::vector<const dht::Hit*> unread = unread_among(candidates);
    std::mutex mutex;
    dht::in_parallel(unread.size(), [&](size_t i) {
      Verdict verdict;
      try {
        verdict = judge(*unread[i]);
      } catch (const Error& error) {
        if (error.fault() == Fault::cancelled) return;
        verdict.problem = error;
      }
      verdict.payload = unread[i]->payload;
      const std::scoped_lock lock(mutex);
      verdicts_[{unread[i]->publisher, unread[i]->id}] = std::move(verdict);
    });
    return !unread.empty();
  }

  /// The entry decides, since the first release withdraws only the postings that it knows of.
  Verdict judge(const dht::Hit& hit) {
    const PublicReference reference{hit.publisher, ShareId::from_bytes(hit.id)};
    const Card card = Card::decode(hit.publisher, hit.payload);
    const dht::ValueRead read = dht::get_values(router_.get(), {public_address(reference)}).at(0);
    if (read.problem) throw Error(*read.problem);
    if (!read.value) throw Error(Fault::missing, "this network has no entry for the share");
    std::optional<ShareEntry> entry = read_public_entry(reference.share, read.value->bytes);
    if (!entry) return {};
    check_as_announced(card, *entry);
    return {std::move(entry->name), read_public_tags(read.value->bytes), entry->created};
  }

  std::vector<Found> listed(const std::vector<Candidate>& candidates) const {
    // Friends take turns only for a place. Once they have one, they stand first, by their rank.
    std::map<std::tuple<bool, size_t, const dht::Hit*>, Found> ordered;
    for (const Candidate& one : candidates) {
      if (ordered.size() == request_.most) break;
      if (std::optional<Found> found = found_of(one)) {
        ordered.emplace(std::tuple(one.is_stranger, one.is_stranger ? one.turn : 0, one.hit),
                        *std::move(found));
      }
    }
    std::vector<Found> shares;
    shares.reserve(ordered.size());
    for (auto& [place, found] : ordered) {
      if (request_.plan.best_files) found.files = request_.plan.best_files(found.files);
      shares.push_back(std::move(found));
    }
    return shares;
  }

  void report(const std::vector<Candidate>& candidates) const {
    if (request_.on_found) request_.on_found(listed(candidates));
  }

  dht::Peer& peer_;
  const FindRequest& request_;
  dht::SearchOptions options_;
  dht::TimedRouter router_;
  std::map<std::pair<PublicKey, Bytes>, Verdict> verdicts_;
};

}  // namespace

Searcher::Searcher(const Vault& vault) : self(Identity(vault).signer().public_key()) {
  for (Friend& one : list_friends(vault)) friends[signing_key_of(one.id)] = std::move(one.name);
  for (const Publisher& one : blocked_publishers(vault)) blocked.insert(one.fingerprint);
}

Findings find_shares(Network& network, const FindRequest& request) {
  return Finder(network.peer(), request).run();
}

}  // namespace strew
