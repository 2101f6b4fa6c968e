#pragma once

#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

using Letters = std::u32string;
using LetterView = std::u32string_view;

/// Without spaces, a query is matched in pieces of at most this many letters.
inline constexpr size_t kMostUnspacedLetters = 8;

/// Letters in a row, without case or accents.
struct Word {
  Letters letters;
  /// Of a script that does not set words apart, so it may be a whole sentence.
  bool unspaced = false;
  /// What it falls into at changes of case and between letters and digits. None, or at least two.
  std::vector<Letters> parts;

  auto operator<=>(const Word&) const = default;
};

/// Takes any bytes; those that are not UTF-8 are read as Latin-1. A spaced word is cut off after
/// 64 letters.
std::vector<Word> split_words(ByteView text);

Letters letters_of(ByteView text);
std::string to_utf8(LetterView letters);

size_t count_digits(LetterView word);

/// How many wrong, missing, added or swapped letters lie between the two. Past two it may count
/// too many.
size_t typos_between(LetterView a, LetterView b);
/// The same, to the part of `text` that is most like `word`.
size_t typos_within(LetterView word, LetterView text);

}  // namespace strew::dht
