#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "crypto/signature.h"
#include "overlay/dht/peer.h"
#include "overlay/dht/records.h"
#include "overlay/search/sketch.h"

// What is published for search, and under which sets.
namespace strew::dht {

/// Different words in a listing's texts. In a script without spaces, a letter counts as two.
inline constexpr size_t kMostListingTerms = 500;
inline constexpr size_t kMostListingSketches = 64;
/// Of a folder: its files, the words that their names add, and each one's path.
inline constexpr size_t kMostListedFiles = 1000;
inline constexpr size_t kMostFileTerms = 1500;
inline constexpr size_t kMostListedPathBytes = 240;

/// A file inside a folder.
struct ListedFile {
  /// From the folder, without a slash at its start.
  Bytes path;
  uint64_t size = 0;

  ByteView name() const { return ByteView(path).substr(path.rfind('/') + 1); }
  auto operator<=>(const ListedFile&) const = default;
};

Bytes encode_files(const std::vector<ListedFile>& files);
/// Throws Fault::corrupt, also for a path that is too long or leads out of the folder.
std::vector<ListedFile> decode_files(ByteView record);

/// What a posting under a word or gram says about where that stands.
struct Context {
  /// Not empty if it stands in the listing's own texts; of a gram, the text around it.
  Bytes own;
  /// Those with it in their paths, as far as they fit.
  std::vector<ListedFile> files;

  Bytes encode() const;
  /// Takes any bytes. Files that are malformed are left out.
  static Context decode(ByteView context);
};

/// Something to be found. All of it becomes public.
struct Listing {
  /// Tells it from its publisher's other listings.
  Bytes id;
  /// Handed to whoever finds it.
  Bytes payload;
  /// Its name, tags and description.
  std::vector<std::string> texts;
  /// Of its content: one, or one for each file of a folder. Each costs about as much as 3 words.
  std::vector<Sketch> sketches;
  /// Found by their names. Those that `files_that_fit` leaves out are not posted.
  std::vector<ListedFile> files;
};

/// Throws Fault::invalid if the listing is past a limit, as `publish` would. Contacts nothing.
void check_listing(const Listing& listing);
/// The listing's files that are within the limits. Earlier ones are preferred.
std::vector<ListedFile> files_that_fit(const Listing& listing);

/// Members, not yet dated or signed, and the set that each is for.
using Additions = std::vector<std::pair<NodeId, Member>>;

/// All that `publish` writes. Members of Kind::word are the same in each listing with that word.
Additions additions_of(const Listing& listing);

/// Posts the listing under each of its words and sketches for kRecordLifetime. Calling it again
/// republishes, also after `withdraw`. Words that an earlier call had and this one lacks stay until
/// they are withdrawn. Throws Fault::full if under some word no node had room.
void publish(Peer& peer, const Signer& publisher, const Listing& listing);

/// Takes the listing with this id from under these words and sketches; the payload is not used.
/// Replaying its old postings does not bring it back.
void withdraw(Peer& peer, const Signer& publisher, const Listing& listing);

}  // namespace strew::dht
