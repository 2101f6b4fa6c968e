#include "overlay/search/tallies.h"

#include <algorithm>
#include <utility>

namespace strew::dht {
namespace {

constexpr size_t kMostFilesOfMatch = 32;

void add_files(std::vector<ListedFile>& files, const std::vector<ListedFile>& more, size_t most) {
  for (const ListedFile& file : more) {
    if (files.size() < most && std::ranges::count(files, file) == 0) files.push_back(file);
  }
}

bool is_better(const Match& a, const Match& b) {
  return std::tie(a.typos, a.is_beginning, b.is_own, b.likeness) <
         std::tie(b.typos, b.is_beginning, a.is_own, a.likeness);
}

}  // namespace

bool Tallies::add(const Member& posting, const Match& match) {
  const auto known = by_publisher_.find(posting.publisher);
  const bool is_known = known != by_publisher_.end();
  if (!options_.friends.contains(posting.publisher) &&
      !(is_known && known->second.contains(posting.name))) {
    const size_t theirs = is_known ? known->second.size() : 0;
    if (of_strangers_ >= options_.listings || theirs >= options_.listings / 10) return false;
    ++of_strangers_;
  }
  Tally& tally = by_publisher_[posting.publisher][posting.name];
  if (posting.issued > tally.issued) {
    tally.issued = posting.issued;
    tally.payload = posting.payload;
  }
  Match& best = tally.matches.try_emplace(match.word, match).first->second;
  const Match other = is_better(match, best) ? std::exchange(best, match) : match;
  best.looks_alike |= other.looks_alike;
  add_files(best.files, other.files, kMostFilesOfMatch);
  return true;
}

Hit Tallies::hit_of(const PublicKey& publisher, const Bytes& id, const Tally& tally) {
  Hit hit{publisher, id, tally.payload};
  for (const auto& [word, match] : tally.matches) {
    hit.likeness = std::max(hit.likeness, match.likeness);
    hit.looks_alike |= match.looks_alike;
    if (!word) continue;
    ++hit.words_matched;
    hit.distance += match.typos;
    hit.beginnings += match.is_beginning ? 1 : 0;
    hit.words_in_files += match.is_own ? 0 : 1;
  }
  // The files that matter are those with the words that the listing itself lacks.
  for (const auto& [word, match] : tally.matches) {
    if (hit.words_in_files == 0 || !match.is_own) add_files(hit.files, match.files, SIZE_MAX);
  }
  return hit;
}

std::vector<Hit> Tallies::ranked() const {
  std::vector<Hit> hits;
  for (const auto& [publisher, listings] : by_publisher_) {
    for (const auto& [id, tally] : listings) hits.push_back(hit_of(publisher, id, tally));
  }
  std::ranges::stable_sort(hits, [](const Hit& a, const Hit& b) {
    return std::tie(b.words_matched, a.distance, a.beginnings, a.words_in_files, b.likeness) <
           std::tie(a.words_matched, b.distance, b.beginnings, b.words_in_files, a.likeness);
  });
  return hits;
}

}  // namespace strew::dht
