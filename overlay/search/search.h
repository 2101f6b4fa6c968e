#pragma once

#include <string>
#include <vector>

#include "base/bytes.h"
#include "crypto/signature.h"
#include "overlay/dht/peer.h"
#include "overlay/search/sketch.h"

// Public search. It needs strew's own nodes: where only others answer, as on Mainline, these throw
// Fault::unreachable and say so.
namespace strew::dht {

/// Different words in a listing. In a script without spaces, a letter counts as two.
inline constexpr size_t kMostListingTerms = 500;
inline constexpr size_t kMostListingSketches = 64;
inline constexpr size_t kMostQueryWords = 16;

/// Something to be found. All of it becomes public.
struct Listing {
  /// Tells it from its publisher's other listings.
  Bytes id;
  /// Handed to whoever finds it.
  Bytes payload;
  /// Its name, tags and description.
  std::vector<std::string> texts;
  /// Of its content: one, or one for each file of a folder. Each costs about as much as 4 words.
  std::vector<Sketch> sketches;
};

/// A listing, as its publisher signed it. The payload is still a stranger's input.
struct Hit {
  PublicKey publisher;
  Bytes id;
  Bytes payload;
  /// From `search_words`: how many of the query's words it has, and how many of those with a typo.
  size_t words_matched = 0;
  size_t distance = 0;
  /// From `search_like`: see Sketch::likeness. Files that have 80% in common come to about 0.67.
  double likeness = 0;
};

/// Throws Fault::invalid if the listing is past a limit, as `publish` would. Contacts nothing.
void check_listing(const Listing& listing);

/// Posts the listing under each of its words and sketches for kRecordLifetime. Calling it again
/// republishes, also after `withdraw`. Words that an earlier call had and this one lacks stay until
/// they are withdrawn. Throws Fault::full if under some word no node had room.
void publish(Peer& peer, const Signer& publisher, const Listing& listing);

/// Takes the listing with this id from under these words and sketches; the payload is not used.
/// Replaying its old postings does not bring it back.
void withdraw(Peer& peer, const Signer& publisher, const Listing& listing);

/// The listings that have any word of `query`, ignoring case and accents and forgiving one wrong,
/// missing, added or swapped letter in each. Most words matched come first, then least distance.
/// Throws Fault::invalid if the query has no word, or too many.
std::vector<Hit> search_words(Peer& peer, std::string_view query);

/// The listings with largely the same content, the most alike first.
std::vector<Hit> search_like(Peer& peer, const Sketch& sketch);

}  // namespace strew::dht
