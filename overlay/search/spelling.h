#pragma once

#include <optional>
#include <vector>

#include "overlay/search/listing.h"
#include "overlay/search/words.h"

// How a word as someone typed it leads to the words that were published. Those stand under their
// spellings, which forgive one typo, and under their stems, which forgive two and a missing end.
namespace strew::dht {

/// How a typed word differs from a published one. The lesser is the better.
struct Difference {
  size_t typos = 0;
  bool is_beginning = false;

  auto operator<=>(const Difference&) const = default;
};

/// Empty if the one is not taken for the other.
std::optional<Difference> difference_of(LetterView typed, LetterView published);

/// What makes `word` found by its beginning and, if `forgives_typos`, despite those.
Additions spelling_additions(LetterView word, bool forgives_typos);

/// The sets that hold the words within one typo of `typed`, and those that it begins.
std::vector<NodeId> close_targets(LetterView typed);
/// The further sets that hold those within two.
std::vector<NodeId> far_targets(LetterView typed);

/// The word that a member of any of those sets stands for.
Letters word_in(ByteView member);
/// Whether `member` stands for a word with other digits than `typed`, under that word's beginning.
/// So do all the numbers of a folder's files, and a neighbour among those is no slip.
bool is_other_number(LetterView typed, ByteView member);

}  // namespace strew::dht
