#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>

#include "base/text.h"
#include "overlay/search/search.h"
#include "overlay/search/spelling.h"

namespace strew::dht {
namespace {

/// How many published words one word of a query may be taken for, with each Difference.
constexpr size_t kMostCorrections = 128;
/// A word of the query with more parts is only sought as a whole.
constexpr size_t kMostQueryParts = 8;

std::vector<Word> words_of_query(std::string_view query) {
  std::map<Letters, Word> words;
  for (Word& word : split_words(query)) {
    if (word.parts.size() > kMostQueryParts) word.parts.clear();
    const size_t size = word.letters.size();
    const size_t pieces = word.unspaced ? (size - 1) / kMostUnspacedLetters + 1 : 1;
    for (size_t piece = 0; piece < pieces; ++piece) {
      const size_t from = piece * size / pieces;
      const Letters letters = word.letters.substr(from, (piece + 1) * size / pieces - from);
      words.try_emplace(letters, Word{letters, word.unspaced, word.parts});
    }
  }
  if (words.empty()) {
    throw Error(Fault::invalid, "there is no word to search for", "Give some letters or digits.");
  }
  if (words.size() > kMostQueryWords) {
    throw Error(Fault::invalid, fmt::format("a search can have at most {} words", kMostQueryWords),
                "Keep the rarest ones.");
  }
  std::vector<Word> different;
  different.reserve(words.size());
  for (auto& [letters, word] : words) different.push_back(std::move(word));
  return different;
}

std::optional<Difference> difference_within(LetterView piece, LetterView run) {
  const size_t typos = typos_within(piece, run);
  return typos <= 1 && typos < piece.size() ? std::optional(Difference{typos}) : std::nullopt;
}

/// Of the word in `text` that comes closest.
std::optional<Difference> difference_in(const Word& typed, const std::vector<Word>& text) {
  std::set<Letters> words;
  for (const Word& word : text) {
    if (word.unspaced != typed.unspaced) continue;
    words.insert(word.letters);
    words.insert(word.parts.begin(), word.parts.end());
  }
  const auto is_there = [&](const Letters& part) { return words.contains(part); };
  if (!typed.parts.empty() && std::ranges::all_of(typed.parts, is_there)) return Difference();
  std::optional<Difference> least;
  for (const Letters& word : words) {
    const auto found = (typed.unspaced ? difference_within : difference_of)(typed.letters, word);
    if (found && (!least || found < least)) least = found;
  }
  return least;
}

/// Those whose paths have the most of the query's words, with the fewest typos. Those that have
/// them whole come first.
std::vector<ListedFile> closest_files(const std::vector<Word>& query,
                                      const std::vector<ListedFile>& files) {
  // By the words that they lack and their typos, and then by their beginnings.
  std::map<std::pair<size_t, size_t>, std::multimap<size_t, ListedFile>> ranked;
  for (const ListedFile& file : files) {
    const std::vector<Word> path = split_words(file.path);
    size_t lacking = 0;
    size_t typos = 0;
    size_t beginnings = 0;
    for (const Word& typed : query) {
      const std::optional<Difference> found = difference_in(typed, path);
      lacking += found ? 0 : 1;
      typos += found ? found->typos : 0;
      beginnings += found && found->is_beginning ? 1 : 0;
    }
    if (lacking < query.size()) ranked[{lacking, typos}].emplace(beginnings, file);
  }
  std::vector<ListedFile> chosen;
  if (ranked.empty()) return chosen;
  for (const auto& [beginnings, file] : ranked.begin()->second) chosen.push_back(file);
  return chosen;
}

/// Seeks one word of a query. It lives as long as a set is to be read for it.
class WordSeeker : public std::enable_shared_from_this<WordSeeker> {
 public:
  WordSeeker(Search& search, size_t number, Word typed)
      : search_(search), number_(number), typed_(std::move(typed)) {}

  void start() {
    if (typed_.unspaced) return seek_grams();
    seek(Priority::exact, typed_.letters, {});
    seek_parts();
    const auto take = [self = shared_from_this()](const std::vector<Bytes>& members) {
      self->seek_corrections(members);
    };
    for (const NodeId& target : close_targets(typed_.letters)) {
      search_.read_words(Priority::close, target, take);
    }
    for (const NodeId& target : far_targets(typed_.letters)) {
      search_.read_words(Priority::far, target, take);
    }
  }

 private:
  /// What the parts that were seen of one listing add up to.
  struct Parts {
    size_t seen = 0;
    Match match;
  };

  static Match match_of(size_t number, const Member& posting, Difference difference) {
    Context context = Context::decode(posting.context);
    return {.word = number,
            .typos = difference.typos,
            .is_beginning = difference.is_beginning,
            .is_own = !context.own.empty() || context.files.empty(),
            .files = std::move(context.files)};
  }

  void seek(Priority priority, LetterView word, Difference difference) {
    search_.read_postings(priority, set_target(Space::word, to_utf8(word)),
                          [number = number_, difference](const Member& posting) {
                            return match_of(number, posting, difference);
                          });
  }

  /// "IMG2024" also finds "img_2024".
  void seek_parts() {
    const std::set<Letters> parts(typed_.parts.begin(), typed_.parts.end());
    for (const Letters& part : parts) {
      search_.read_postings(Priority::close, set_target(Space::word, to_utf8(part)),
                            [self = shared_from_this(), all = parts.size()](const Member& posting) {
                              return self->add_part(posting, all);
                            });
    }
  }

  std::optional<Match> add_part(const Member& posting, size_t all) {
    Parts& parts = parts_[posting.slot()];
    Match match = match_of(number_, posting, {});
    // The part that the fewest files have tells most about which is meant.
    if (parts.seen++ == 0 ||
        (!match.is_own && (parts.match.is_own || match.files.size() < parts.match.files.size()))) {
      parts.match = std::move(match);
    }
    return parts.seen == all ? std::optional(parts.match) : std::nullopt;
  }

  void seek_corrections(const std::vector<Bytes>& members) {
    std::set<std::tuple<Difference, size_t, Letters>> closest_first;
    for (const Bytes& member : members) {
      const Letters word = word_in(member);
      const std::optional<Difference> difference = difference_of(typed_.letters, word);
      if (!difference || *difference == Difference()) continue;
      if (difference->typos > 0 && is_other_number(typed_.letters, member)) continue;
      closest_first.emplace(*difference, word.size(), word);
    }
    for (const auto& [difference, size, word] : closest_first) {
      std::set<Letters>& sought = corrections_[difference];
      if (sought.contains(word)) continue;
      if (sought.size() == kMostCorrections) {
        search_.cut_short(fmt::format("over {} published words are like {}", kMostCorrections,
                                      quote(to_utf8(typed_.letters))));
        continue;
      }
      sought.insert(word);
      seek(difference.typos < 2 ? Priority::close : Priority::far, word, difference);
    }
  }

  /// One typo leaves a pair of neighbours whole, or in a short word one of the first two letters.
  void seek_grams() {
    const LetterView letters = typed_.letters;
    std::set<LetterView> grams;
    for (size_t at = 0; at < letters.size(); ++at) {
      if (at + 1 < letters.size()) grams.insert(letters.substr(at, 2));
      if (at < 2 && letters.size() <= 4) grams.insert(letters.substr(at, 1));
    }
    for (const LetterView gram : grams) {
      search_.read_postings(
          gram == letters.substr(0, 2) ? Priority::exact : Priority::close,
          set_target(Space::gram, to_utf8(gram)),
          [self = shared_from_this()](const Member& posting) { return self->judge_gram(posting); });
    }
  }

  std::optional<Match> judge_gram(const Member& posting) const {
    const Context context = Context::decode(posting.context);
    std::optional<Difference> least = difference_within(typed_.letters, letters_of(context.own));
    Match match{.word = number_};
    for (const ListedFile& file : context.files) {
      const std::optional<Difference> found = difference_in(typed_, split_words(file.path));
      if (!found) continue;
      match.files.push_back(file);
      if (least && least <= found) continue;
      least = found;
      match.is_own = false;
    }
    if (!least) return std::nullopt;
    match.typos = least->typos;
    return match;
  }

  Search& search_;
  const size_t number_;
  const Word typed_;
  std::map<Difference, std::set<Letters>> corrections_;
  std::map<Bytes, Parts> parts_;  // By the listing's slot.
};

}  // namespace

Plan plan_for_words(std::string_view query) {
  const std::vector<Word> words = words_of_query(query);
  return {[words](Search& search) {
            for (size_t number = 0; number < words.size(); ++number) {
              std::make_shared<WordSeeker>(search, number, words[number])->start();
            }
          },
          [words](const std::vector<ListedFile>& files) { return closest_files(words, files); }};
}

}  // namespace strew::dht
