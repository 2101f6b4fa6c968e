#include "overlay/search/spelling.h"

#include <algorithm>
#include <set>

namespace strew::dht {
namespace {

constexpr size_t kLeastBeginning = 4;
constexpr size_t kLeastForTwoTypos = 8;
/// Of two typos, at most one is in a word's head, or else none is in its tail.
constexpr size_t kHeadLetters = 5;
constexpr size_t kMostTailLetters = 4;
constexpr char32_t kHeadMark = U'<';
constexpr char32_t kTailMark = U'>';

bool forgives_two_typos(LetterView word) {
  return word.size() >= kLeastForTwoTypos && count_digits(word) < word.size();
}

/// A stem fills a spelling, so to a node a stem followed by a word is a word under its spelling.
Letters stem(char32_t mark, LetterView letters) {
  Letters padded = mark + Letters(letters);
  padded.resize(kSpelledLetters, U' ');
  return padded;
}

Letters beginning_stem(LetterView word) { return stem(kHeadMark, word.substr(0, kLeastBeginning)); }

/// The head with each letter left out. One of them is the beginning.
std::set<Letters> head_stems(LetterView word) {
  std::set<Letters> stems;
  for (size_t at = 0; at < kHeadLetters; ++at) {
    stems.insert(stem(kHeadMark, Letters(word.substr(0, kHeadLetters)).erase(at, 1)));
  }
  return stems;
}

LetterView last_letters(LetterView word, size_t count) { return word.substr(word.size() - count); }

size_t tail_size(size_t word_size) { return std::min(word_size - kHeadLetters, kMostTailLetters); }

Letters digits_in(LetterView word) {
  Letters digits(word);
  std::erase_if(digits, [](char32_t letter) { return count_digits(LetterView(&letter, 1)) == 0; });
  return digits;
}

NodeId stem_target(LetterView stem) { return set_target(Space::spelling, to_utf8(stem)); }

}  // namespace

std::optional<Difference> difference_of(LetterView typed, LetterView published) {
  if (typed == published) return Difference();
  if (typed.size() >= kLeastBeginning && published.starts_with(typed)) return Difference{0, true};
  const auto [shorter, longer] = std::minmax({typed.size(), published.size()});
  // Any one letter is a typo away from any other.
  if (longer - shorter > 2 || longer == 1) return std::nullopt;
  const size_t typos = typos_between(typed, published);
  if (typos > (forgives_two_typos(published) ? 2 : 1)) return std::nullopt;
  return Difference{typos};
}

Additions spelling_additions(LetterView word, bool forgives_typos) {
  const std::string text = to_utf8(word);
  Additions additions;
  for (const Bytes& spelling : forgives_typos ? spellings_of(text) : std::vector<Bytes>()) {
    additions.emplace_back(set_target(Space::spelling, spelling), Member{.name = text});
  }
  std::set<Letters> stems;
  if (forgives_typos && forgives_two_typos(word)) {
    stems = head_stems(word);
    stems.insert(stem(kTailMark, last_letters(word, tail_size(word.size()))));
  } else if (word.size() > kLeastBeginning) {
    stems.insert(beginning_stem(word));
  }
  for (const Letters& each : stems) {
    Member member{.name = to_utf8(each) + text};
    if (member.name.size() <= kMostWordBytes) additions.emplace_back(stem_target(each), member);
  }
  return additions;
}

std::vector<NodeId> close_targets(LetterView typed) {
  std::vector<NodeId> targets;
  for (const Bytes& spelling : spellings_of(to_utf8(typed))) {
    targets.push_back(set_target(Space::spelling, spelling));
  }
  if (typed.size() >= kLeastBeginning) targets.push_back(stem_target(beginning_stem(typed)));
  return targets;
}

std::vector<NodeId> far_targets(LetterView typed) {
  if (typed.size() + 2 < kLeastForTwoTypos) return {};
  std::set<Letters> stems = head_stems(typed);
  stems.erase(beginning_stem(typed));
  for (size_t size = std::max(typed.size() - 2, kLeastForTwoTypos); size <= typed.size() + 2;
       ++size) {
    const size_t tail = tail_size(size);
    stems.insert(stem(kTailMark, last_letters(typed, tail)));
    // Where the tail follows the head at once, one typo may have swapped the letters between them.
    // The other typo then changes the length by one at most.
    if (kHeadLetters + tail == size && size + 1 >= typed.size() && size <= typed.size() + 1) {
      stems.insert(stem(kTailMark, Letters(last_letters(typed, tail + 1)).erase(1, 1)));
    }
  }
  std::vector<NodeId> targets(stems.size());
  std::ranges::transform(stems, targets.begin(), stem_target);
  return targets;
}

Letters word_in(ByteView member) {
  Letters word = letters_of(member);
  if (word.starts_with(kHeadMark) || word.starts_with(kTailMark)) word.erase(0, kSpelledLetters);
  return word;
}

bool is_other_number(LetterView typed, ByteView member) {
  const Letters word = word_in(member);
  const Letters digits = digits_in(word);
  return !digits.empty() && digits != digits_in(typed) &&
         letters_of(member).starts_with(beginning_stem(word));
}

}  // namespace strew::dht
