#include <fmt/format.h>

#include <set>

#include "overlay/dht/sets.h"
#include "overlay/search/search.h"
#include "overlay/search/words.h"

namespace strew::dht {
namespace {

void check_limit(size_t count, size_t limit, std::string_view what, const char* next_step = "") {
  if (count <= limit) return;
  throw Error(Fault::invalid, fmt::format("a public share can have at most {} {}", limit, what),
              next_step);
}

/// Where a listing is posted.
class Terms {
 public:
  explicit Terms(const Listing& listing) {
    check_limit(listing.id.size(), kMostListingIdBytes, "bytes in its id");
    check_limit(listing.payload.size(), kMostPayloadBytes, "bytes in its postings");
    check_limit(listing.sketches.size(), kMostListingSketches, "sketches");
    for (const std::string& text : listing.texts) {
      for (const Word& word : split_words(text)) {
        word.unspaced ? add_grams(word.letters) : add_word(to_utf8(word.letters));
      }
    }
    for (const Sketch& sketch : listing.sketches) {
      for (const Bytes& band : sketch.bands()) {
        contexts.emplace(set_target(Space::band, band), sketch.outline());
      }
    }
  }

  std::map<NodeId, Bytes> contexts;
  std::set<std::string> words;

 private:
  Bytes& add_term(Space space, ByteView term) {
    Bytes& context = contexts[set_target(space, term)];
    check_limit(contexts.size(), kMostListingTerms, "different words", "Shorten its description.");
    return context;
  }

  void add_word(const std::string& word) {
    add_term(Space::word, word);
    words.insert(word);
  }

  /// Each letter and each pair of letters, with enough of their surroundings to judge any query.
  void add_grams(LetterView run) {
    for (size_t at = 0; at < run.size(); ++at) {
      const size_t from = at - std::min(at, kMostUnspacedLetters);
      const Bytes around = to_utf8(run.substr(from, at - from + kMostUnspacedLetters + 1)) + "  ";
      for (const size_t size : {1, 2}) {
        Bytes& context = add_term(Space::gram, to_utf8(run.substr(at, size)));
        if (context.size() + around.size() <= kMostContextBytes &&
            context.find(around) == Bytes::npos) {
          context += around;
        }
      }
    }
  }
};

using Additions = std::vector<std::pair<NodeId, Member>>;

void add_all(Peer& peer, const Signer& publisher, const Additions& additions) {
  in_parallel(additions.size(), [&](size_t i) {
    add_member(peer.router(), additions[i].first, additions[i].second, publisher);
  });
}

}  // namespace

void check_listing(const Listing& listing) { const Terms checked(listing); }

void publish(Peer& peer, const Signer& publisher, const Listing& listing) {
  const Terms terms(listing);
  Additions additions;
  for (const auto& [target, context] : terms.contexts) {
    additions.emplace_back(target, Member{.kind = Member::Kind::posting,
                                          .name = listing.id,
                                          .payload = listing.payload,
                                          .context = context});
  }
  for (const std::string& word : terms.words) {
    for (const Bytes& spelling : spellings_of(word)) {
      additions.emplace_back(set_target(Space::spelling, spelling), Member{.name = word});
    }
  }
  add_all(peer, publisher, additions);
}

void withdraw(Peer& peer, const Signer& publisher, const Listing& listing) {
  const Terms terms(listing);
  Additions additions;
  for (const auto& [target, context] : terms.contexts) {
    additions.emplace_back(target, Member{.kind = Member::Kind::withdrawal, .name = listing.id});
  }
  add_all(peer, publisher, additions);
}

}  // namespace strew::dht
