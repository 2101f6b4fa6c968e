#include "overlay/search/search.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "overlay/dht/sets.h"
#include "overlay/search/words.h"

namespace strew::dht {
namespace {

/// How many published words one word of a query may be taken for.
constexpr size_t kMostCorrections = 128;
/// Files with 40% in common come to this. Unrelated ones stay far below.
constexpr double kLeastLikeness = 0.25;

using Sets = std::map<NodeId, std::vector<Member>>;
using ListingKey = std::pair<PublicKey, Bytes>;

/// Reads the set of each target once, in parallel.
Sets read_sets(Peer& peer, const std::vector<NodeId>& targets) {
  Sets sets;
  std::vector<Sets::iterator> places;
  for (const NodeId& target : targets) {
    if (const auto [place, is_new] = sets.try_emplace(target); is_new) places.push_back(place);
  }
  in_parallel(places.size(),
              [&](size_t i) { places[i]->second = read_set(peer.router(), places[i]->first); });
  return sets;
}

std::set<Word> words_of_query(std::string_view query) {
  std::set<Word> words;
  for (const Word& word : split_words(query)) {
    const size_t size = word.letters.size();
    const size_t pieces = word.unspaced ? (size - 1) / kMostUnspacedLetters + 1 : 1;
    for (size_t piece = 0; piece < pieces; ++piece) {
      const size_t from = piece * size / pieces;
      words.insert({word.letters.substr(from, (piece + 1) * size / pieces - from), word.unspaced});
    }
  }
  if (words.empty()) {
    throw Error(Fault::invalid, "there is no word to search for", "Give some letters or digits.");
  }
  if (words.size() > kMostQueryWords) {
    throw Error(Fault::invalid, fmt::format("a search can have at most {} words", kMostQueryWords),
                "Keep the rarest ones.");
  }
  return words;
}

std::vector<NodeId> spelling_targets(const Word& word) {
  std::vector<NodeId> targets;
  if (word.unspaced) return targets;
  for (const Bytes& spelling : spellings_of(to_utf8(word.letters))) {
    targets.push_back(set_target(Space::spelling, spelling));
  }
  return targets;
}

/// A set that may hold postings which match one word of the query.
struct Probe {
  const Word* word;
  NodeId target;
  size_t typos = 0;

  std::optional<size_t> typos_of(const Member& posting) const {
    if (!word->unspaced) return typos;
    const size_t found = typos_within(word->letters, letters_of(posting.context));
    return found <= 1 && found < word->letters.size() ? std::optional(found) : std::nullopt;
  }
};

/// One typo leaves a pair of neighbours whole, or in a short word one of the first two letters.
void add_gram_probes(std::vector<Probe>& probes, const Word& word) {
  const LetterView letters = word.letters;
  const auto add = [&](LetterView gram) {
    probes.push_back({&word, set_target(Space::gram, to_utf8(gram))});
  };
  for (size_t at = 0; at < letters.size(); ++at) {
    if (at + 1 < letters.size()) add(letters.substr(at, 2));
    if (at < 2 && letters.size() <= 4) add(letters.substr(at, 1));
  }
}

void add_word_probes(std::vector<Probe>& probes, const Word& word, const Sets& spellings) {
  probes.push_back({&word, set_target(Space::word, to_utf8(word.letters))});
  std::set<Bytes> corrections;
  for (const NodeId& target : spelling_targets(word)) {
    for (const Member& member : spellings.at(target)) {
      if (member.kind == Member::Kind::word && corrections.size() < kMostCorrections &&
          typos_between(word.letters, letters_of(member.name)) == 1 &&
          corrections.insert(member.name).second) {
        probes.push_back({&word, set_target(Space::word, member.name), 1});
      }
    }
  }
}

std::vector<Probe> probes_for(Peer& peer, const std::set<Word>& words) {
  std::vector<NodeId> targets;
  for (const Word& word : words) {
    std::ranges::copy(spelling_targets(word), std::back_inserter(targets));
  }
  const Sets spellings = read_sets(peer, targets);
  std::vector<Probe> probes;
  for (const Word& word : words) {
    word.unspaced ? add_gram_probes(probes, word) : add_word_probes(probes, word, spellings);
  }
  return probes;
}

/// What the postings of one listing add up to.
struct Tally {
  const Member* latest = nullptr;
  std::map<const Word*, size_t> typos;
  double likeness = 0;
};

Tally& tally_of(std::map<ListingKey, Tally>& tallies, const Member& posting) {
  Tally& tally = tallies[{posting.publisher, posting.name}];
  if (tally.latest == nullptr || posting.issued > tally.latest->issued) tally.latest = &posting;
  return tally;
}

std::vector<Hit> ranked(const std::map<ListingKey, Tally>& tallies) {
  std::vector<Hit> hits;
  for (const auto& [key, tally] : tallies) {
    Hit hit{key.first, key.second, tally.latest->payload, tally.typos.size(), 0, tally.likeness};
    for (const auto& [word, typos] : tally.typos) hit.distance += typos;
    hits.push_back(std::move(hit));
  }
  std::ranges::stable_sort(hits, [](const Hit& a, const Hit& b) {
    return std::tie(b.words_matched, a.distance, b.likeness) <
           std::tie(a.words_matched, b.distance, a.likeness);
  });
  return hits;
}

}  // namespace

std::vector<Hit> search_words(Peer& peer, std::string_view query) {
  const std::set<Word> words = words_of_query(query);
  const std::vector<Probe> probes = probes_for(peer, words);
  std::vector<NodeId> targets(probes.size());
  std::ranges::transform(probes, targets.begin(), &Probe::target);
  const Sets sets = read_sets(peer, targets);

  std::map<ListingKey, Tally> tallies;
  for (const Probe& probe : probes) {
    for (const Member& member : sets.at(probe.target)) {
      if (member.kind != Member::Kind::posting) continue;
      if (const std::optional<size_t> typos = probe.typos_of(member)) {
        size_t& least = tally_of(tallies, member).typos.emplace(probe.word, *typos).first->second;
        least = std::min(least, *typos);
      }
    }
  }
  return ranked(tallies);
}

std::vector<Hit> search_like(Peer& peer, const Sketch& sketch) {
  if (sketch.empty()) peer.wait_until_joined();
  std::vector<NodeId> targets;
  for (const Bytes& band : sketch.bands()) targets.push_back(set_target(Space::band, band));
  const Sets sets = read_sets(peer, targets);

  std::map<ListingKey, Tally> tallies;
  for (const auto& [target, members] : sets) {
    for (const Member& member : members) {
      const double likeness = sketch.likeness(member.context);
      if (member.kind != Member::Kind::posting || likeness < kLeastLikeness) continue;
      Tally& tally = tally_of(tallies, member);
      tally.likeness = std::max(tally.likeness, likeness);
    }
  }
  return ranked(tallies);
}

}  // namespace strew::dht
