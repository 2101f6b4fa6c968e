#include "overlay/search/words.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "base/text.h"

namespace strew::dht {
namespace {

constexpr size_t kMostLetters = 64;
/// Stands between a word's parts while it is folded.
constexpr char32_t kPartMark = 1;
/// The one accent that case folding turns into a letter.
constexpr char32_t kIotaBelow = 0x345;

/// Thai, Lao, Tibetan, Myanmar, Khmer, Tai, Javanese, the scripts of China and Japan, and Hangul,
/// whose particles are joined to its words.
constexpr std::array<std::pair<char32_t, char32_t>, 11> kUnspacedRanges = {{{0x0e00, 0x109f},
                                                                            {0x1100, 0x11ff},
                                                                            {0x1780, 0x17ff},
                                                                            {0x1950, 0x19ff},
                                                                            {0x1a20, 0x1aaf},
                                                                            {0x2e80, 0xa4cf},
                                                                            {0xa980, 0xaa7f},
                                                                            {0xac00, 0xd7ff},
                                                                            {0xf900, 0xfaff},
                                                                            {0x1b000, 0x1b16f},
                                                                            {0x20000, 0x3ffff}}};

/// Letters that people type without their stroke or ligature, and that Unicode does not decompose.
constexpr std::array<std::pair<char32_t, LetterView>, 9> kPlainSpellings = {{{U'æ', U"ae"},
                                                                             {U'ð', U"d"},
                                                                             {U'ø', U"o"},
                                                                             {U'þ', U"th"},
                                                                             {U'đ', U"d"},
                                                                             {U'ħ', U"h"},
                                                                             {U'ı', U"i"},
                                                                             {U'ł', U"l"},
                                                                             {U'œ', U"oe"}}};

/// How many letters a swap spans on each side.
constexpr std::array<std::pair<size_t, size_t>, 3> kSwapLengths = {{{2, 2}, {2, 3}, {3, 2}}};

const utf8proc_property_t& property_of(char32_t letter) {
  return *utf8proc_get_property(static_cast<int32_t>(letter));
}

/// Marks that do not combine, such as the vowel signs of Indic scripts, are letters to their
/// readers.
bool is_accent(char32_t letter) {
  const utf8proc_property_t& property = property_of(letter);
  return property.combining_class != 0 || property.category == UTF8PROC_CATEGORY_ME;
}

bool is_picture(char32_t letter) { return property_of(letter).category == UTF8PROC_CATEGORY_SO; }

bool is_in_word(char32_t letter) {
  const int category = property_of(letter).category;
  return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO) ||
         is_picture(letter);
}

bool is_unspaced(char32_t letter) {
  return is_picture(letter) || std::ranges::any_of(kUnspacedRanges, [&](const auto& range) {
           return letter >= range.first && letter <= range.second;
         });
}

Letters decompose(LetterView letters) {
  constexpr auto kOptions = static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT |
                                                           UTF8PROC_CASEFOLD | UTF8PROC_IGNORE);
  Letters result;
  for (const char32_t letter : letters) {
    std::array<int32_t, 32> parts{};
    int boundary = 0;
    const auto count = utf8proc_decompose_char(static_cast<int32_t>(letter), parts.data(),
                                               parts.size(), kOptions, &boundary);
    result.append(parts.begin(), parts.begin() + std::clamp<ptrdiff_t>(count, 0, parts.size()));
  }
  return result;
}

enum class Shape : uint8_t { capital, small, caseless, digit, other };

Shape shape_of(char32_t letter) {
  const int category = property_of(letter).category;
  if (category == UTF8PROC_CATEGORY_LU || category == UTF8PROC_CATEGORY_LT) return Shape::capital;
  if (category == UTF8PROC_CATEGORY_LL) return Shape::small;
  if (category == UTF8PROC_CATEGORY_ND) return Shape::digit;
  return is_in_word(letter) ? Shape::caseless : Shape::other;
}

/// As before the "P" of "myPhoto" and of "XMLParser", and on both sides of the "3" in "mp3s".
bool starts_part(Shape before, Shape shape, Shape after) {
  if (before == Shape::other || shape == Shape::other) return false;
  if ((before == Shape::digit) != (shape == Shape::digit)) return true;
  return shape == Shape::capital &&
         (before == Shape::small || (before == Shape::capital && after == Shape::small));
}

Letters mark_parts(Letters letters) {
  std::erase_if(letters, [](char32_t letter) { return is_accent(letter) && letter != kIotaBelow; });
  Letters marked;
  Shape before = Shape::other;
  for (size_t at = 0; at < letters.size(); ++at) {
    const Shape shape = shape_of(letters[at]);
    const Shape after = at + 1 < letters.size() ? shape_of(letters[at + 1]) : Shape::other;
    if (starts_part(before, shape, after)) marked += kPartMark;
    marked += letters[at] == kPartMark ? U' ' : letters[at];
    before = shape;
  }
  return marked;
}

Letters fold(ByteView text) {
  Letters folded;
  for (const char32_t letter : decompose(mark_parts(letters_of(to_nfd(text))))) {
    const auto* plain =
        std::ranges::find(kPlainSpellings, letter, [](const auto& each) { return each.first; });
    if (plain != kPlainSpellings.end()) {
      folded += plain->second;
    } else if (!is_accent(letter)) {
      folded += letter;
    }
  }
  // Composing makes a Hangul syllable one letter again.
  return letters_of(to_nfc(to_utf8(folded)));
}

/// The Damerau-Levenshtein distance, with at most one letter between a swapped pair. If `anywhere`,
/// skipping either end of `text` is free.
size_t align(LetterView word, LetterView text, bool anywhere) {
  const size_t width = text.size() + 1;
  std::vector<size_t> table((word.size() + 1) * width);
  const auto at = [&](size_t i, size_t j) -> size_t& { return table[i * width + j]; };
  if (!anywhere) std::iota(table.begin(), table.begin() + width, 0);
  for (size_t i = 1; i <= word.size(); ++i) {
    at(i, 0) = i;
    for (size_t j = 1; j <= text.size(); ++j) {
      size_t least = std::min({at(i - 1, j - 1) + (word[i - 1] == text[j - 1] ? 0 : 1),
                               at(i - 1, j) + 1, at(i, j - 1) + 1});
      for (const auto& [in_word, in_text] : kSwapLengths) {
        if (i >= in_word && j >= in_text && word[i - 1] == text[j - in_text] &&
            word[i - in_word] == text[j - 1]) {
          least = std::min(least, at(i - in_word, j - in_text) + in_word + in_text - 3);
        }
      }
      at(i, j) = least;
    }
  }
  return anywhere ? *std::min_element(table.end() - width, table.end()) : table.back();
}

}  // namespace

std::vector<Word> split_words(ByteView text) {
  std::vector<Word> words;
  bool is_open = false;
  for (const char32_t letter : fold(text)) {
    if (letter == kPartMark) {
      if (is_open && !words.back().unspaced) words.back().parts.emplace_back();
      continue;
    }
    if (!is_in_word(letter)) {
      is_open = false;
      continue;
    }
    const bool unspaced = is_unspaced(letter);
    if (!is_open || words.back().unspaced != unspaced) words.push_back({{}, unspaced, {Letters()}});
    is_open = true;
    for (Letters* run : {&words.back().letters, &words.back().parts.back()}) {
      if (unspaced || run->size() < kMostLetters) *run += letter;
    }
  }
  for (Word& word : words) {
    std::erase(word.parts, Letters());
    if (word.parts.size() < 2) word.parts.clear();
  }
  return words;
}

size_t count_digits(LetterView word) { return std::ranges::count(word, Shape::digit, shape_of); }

Letters letters_of(ByteView text) {
  Letters letters;
  while (!text.empty()) {
    int32_t letter = 0;
    const auto size = utf8proc_iterate(as_u8(text.data()), std::ssize(text), &letter);
    letters += static_cast<char32_t>(size > 0 ? letter : static_cast<uint8_t>(text.front()));
    text.remove_prefix(size > 0 ? size : 1);
  }
  return letters;
}

std::string to_utf8(LetterView letters) {
  std::string text;
  for (const char32_t letter : letters) {
    std::array<char, 4> bytes{};
    text.append(bytes.data(),
                utf8proc_encode_char(static_cast<int32_t>(letter), as_u8(bytes.data())));
  }
  return text;
}

size_t typos_between(LetterView a, LetterView b) { return align(a, b, false); }

size_t typos_within(LetterView word, LetterView text) { return align(word, text, true); }

}  // namespace strew::dht
