#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "overlay/search/search.h"
#include "overlay/sharing/contacts.h"
#include "overlay/sharing/finding/filter.h"
#include "overlay/sharing/finding/publishers.h"
#include "overlay/sharing/records.h"

// Searching for public shares: which of the network's hits a person is shown, and in what order.
namespace strew {

/// Whom the person who searches knows. Without a vault, nobody.
struct Searcher {
  Searcher() = default;
  explicit Searcher(const Vault& vault);

  std::optional<PublicKey> self;
  /// Their names, by their signing keys.
  std::map<PublicKey, std::string> friends;
  std::set<PublisherFingerprint> blocked;
};

/// A public share whose entry agrees with its postings. All its text is a stranger's.
struct Found {
  PublicReference reference;
  Card card;
  /// As in dht::Hit.
  size_t words_matched = 0;
  size_t distance = 0;
  double likeness = 0;
  bool looks_alike = false;
  /// Of a folder: those of its files that match best, as far as its postings name them.
  std::vector<dht::ListedFile> files;
  std::vector<std::string> tags;
  Timestamp created;
  std::optional<std::string> friend_name;
  bool is_own = false;
  /// Its publisher has had a fair share of the list before it, so others' hits may come between.
  bool is_surplus = false;
};

struct FindRequest {
  dht::Plan plan;
  /// A folder passes by itself, or by one of the files that match.
  SearchFilter filter;
  size_t most = SIZE_MAX;
  Searcher searcher;
  /// Makes the search throw Fault::cancelled.
  std::stop_token stop;
  /// If set, is given the list so far now and then, on the calling thread.
  std::function<void(const std::vector<Found>&)> on_found;
  /// For reading postings. Reading entries goes on beside that, and for as long again at most.
  std::chrono::milliseconds time = dht::SearchOptions().time;
};

struct Findings {
  /// Friends' and one's own first, and then the best first, except that publishers take turns.
  std::vector<Found> shares;
  /// Set if a bound or the network kept the search from seeing all.
  Pending cut_short;
  /// Set if hits are not of a share, have no entry, or say another name, type or size than that.
  Pending left_out;
};

/// Throws Fault::unreachable if the network does not answer.
Findings find_shares(Network& network, const FindRequest& request);

}  // namespace strew
