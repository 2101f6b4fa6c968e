#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "overlay/dht/sets.h"
#include "overlay/search/listing.h"
#include "overlay/search/spelling.h"

namespace strew::dht {
namespace {

/// Marks a word as the listing's own in a context that also names files.
constexpr std::string_view kOwnWord = "+";

void check_limit(size_t count, size_t limit, std::string_view what, const char* next_step = "") {
  if (count <= limit) return;
  throw Error(Fault::invalid, fmt::format("a public share can have at most {} {}", limit, what),
              next_step);
}

/// A word or a gram.
struct Term {
  Space space;
  Letters letters;

  auto operator<=>(const Term&) const = default;
};

/// Calls `take` with each letter and each pair of letters, and with enough of their surroundings to
/// judge any query.
template <typename Take>
void for_each_gram(LetterView run, const Take& take) {
  for (size_t at = 0; at < run.size(); ++at) {
    const size_t from = at - std::min(at, kMostUnspacedLetters);
    const Bytes around = to_utf8(run.substr(from, at - from + kMostUnspacedLetters + 1)) + "  ";
    for (const size_t size : {1, 2}) take(Term{Space::gram, Letters(run.substr(at, size))}, around);
  }
}

std::set<Term> terms_of(ByteView text) {
  std::set<Term> terms;
  for (const Word& word : split_words(text)) {
    if (word.unspaced) {
      for_each_gram(word.letters, [&](const Term& gram, ByteView) { terms.insert(gram); });
    } else {
      terms.insert({Space::word, word.letters});
      for (const Letters& part : word.parts) terms.insert({Space::word, part});
    }
  }
  return terms;
}

/// Where a listing is posted.
class Terms {
 public:
  explicit Terms(const Listing& listing) {
    check_limit(listing.id.size(), kMostListingIdBytes, "bytes in its id");
    check_limit(listing.payload.size(), kMostPayloadBytes, "bytes in its postings");
    check_limit(listing.sketches.size(), kMostListingSketches, "sketches");
    add_texts(listing.texts);
    add_files(listing.files);
    for (const auto& [term, context] : places_) {
      const bool is_plain_word = term.space == Space::word && context.files.empty();
      const NodeId target = set_target(term.space, to_utf8(term.letters));
      contexts.emplace(target, is_plain_word ? Bytes() : context.encode());
      if (!whole_.contains(term)) veiled.insert(target);
      // A number in a file's name has a thousand neighbours, and none of them is a slip.
      if (term.space == Space::word) words.emplace(term.letters, count_digits(term.letters) == 0);
    }
    for (const Sketch& sketch : listing.sketches) {
      for (const Bytes& band : sketch.bands()) {
        contexts.emplace(set_target(Space::band, band), sketch.outline());
      }
    }
  }

  std::map<NodeId, Bytes> contexts;
  /// Those of `contexts` that the first release would not withdraw, and so must not find.
  std::set<NodeId> veiled;
  /// With whether each forgives typos.
  std::map<Letters, bool> words;
  std::vector<ListedFile> files;

 private:
  void add_texts(const std::vector<std::string>& texts) {
    std::vector<Letters> parts;
    for (const std::string& text : texts) {
      for (const Word& word : split_words(text)) {
        word.unspaced ? add_grams(word.letters) : add_word(word.letters);
        check_limit(places_.size(), kMostListingTerms, "different words",
                    "Shorten its description.");
        parts.insert(parts.end(), word.parts.begin(), word.parts.end());
      }
    }
    for (const auto& [term, context] : places_) whole_.insert(term);
    for (const Letters& part : parts) {
      if (places_.size() < 2 * kMostListingTerms) places_[{Space::word, part}].own = kOwnWord;
    }
  }

  void add_word(const Letters& word) {
    places_[{Space::word, word}].own = kOwnWord;
    words[word] = true;
  }

  void add_grams(LetterView run) {
    for_each_gram(run, [this](const Term& gram, ByteView around) {
      Bytes& own = places_[gram].own;
      if (own.size() + around.size() <= kMostContextBytes && own.find(around) == Bytes::npos) {
        own += around;
      }
    });
  }

  /// First each file is named under the least crowded term of its name, so that its whole name
  /// finds it. Then it is named under the others and, last, those of its folders, where there is
  /// room.
  void add_files(const std::vector<ListedFile>& wanted) {
    const size_t most_terms = places_.size() + kMostFileTerms;
    const auto is_new = [this](const Term& term) { return !places_.contains(term); };
    const auto crowding = [&](const Term& term) {
      return is_new(term) ? 0 : places_.at(term).encode().size();
    };
    for (const ListedFile& file : wanted) {
      if (files.size() == kMostListedFiles) break;
      if (file.path.size() > kMostListedPathBytes) continue;
      const std::set<Term> of_name = terms_of(file.name());
      const std::set<Term> terms = terms_of(file.path);
      if (of_name.empty() || places_.size() + std::ranges::count_if(terms, is_new) > most_terms ||
          !name_under(std::ranges::min(of_name, {}, crowding), file)) {
        continue;
      }
      for (const Term& term : terms) places_.try_emplace(term);
      files.push_back(file);
    }
    for (const ListedFile& file : files) {
      for (const Term& term : terms_of(file.name())) name_under(term, file);
    }
    for (const ListedFile& file : files) {
      for (const Term& term : terms_of(file.path)) name_under(term, file);
    }
  }

  /// False if there is no room.
  bool name_under(const Term& term, const ListedFile& file) {
    Context& context = places_[term];
    if (std::ranges::count(context.files, file) > 0) return true;
    context.files.push_back(file);
    if (context.encode().size() <= kMostContextBytes) return true;
    context.files.pop_back();
    return false;
  }

  std::map<Term, Context> places_;
  /// The terms of the texts, without the parts of words.
  std::set<Term> whole_;
};

void add_all(Peer& peer, const Signer& publisher, const Additions& additions) {
  in_parallel(additions.size(), [&](size_t i) {
    add_member(peer.router(), additions[i].first, additions[i].second, publisher);
  });
}

}  // namespace

void check_listing(const Listing& listing) { const Terms checked(listing); }

std::vector<ListedFile> files_that_fit(const Listing& listing) { return Terms(listing).files; }

Additions additions_of(const Listing& listing) {
  const Terms terms(listing);
  Additions additions;
  for (const auto& [target, context] : terms.contexts) {
    const bool is_veiled = terms.veiled.contains(target) && !listing.payload.empty();
    additions.emplace_back(target, Member{.kind = Member::Kind::posting,
                                          .name = listing.id,
                                          .payload = listing.payload,
                                          .context = context,
                                          .is_veiled = is_veiled});
  }
  for (const auto& [word, forgives_typos] : terms.words) {
    std::ranges::move(spelling_additions(word, forgives_typos), std::back_inserter(additions));
  }
  return additions;
}

void publish(Peer& peer, const Signer& publisher, const Listing& listing) {
  add_all(peer, publisher, additions_of(listing));
}

void withdraw(Peer& peer, const Signer& publisher, const Listing& listing) {
  Terms terms(listing);
  for (const Sketch& sketch : listing.sketches) {
    for (const Bytes& band : sketch.bands_to_withdraw()) {
      terms.contexts.try_emplace(set_target(Space::band, band));
    }
  }
  Additions additions;
  for (const auto& [target, context] : terms.contexts) {
    additions.emplace_back(target, Member{.kind = Member::Kind::withdrawal, .name = listing.id});
  }
  add_all(peer, publisher, additions);
}

}  // namespace strew::dht
