#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "overlay/search/listing.h"

// Public search. A Plan says which sets to read and which of their postings match. `run_search`
// reads them within its bounds, and adds the matches up to hits.
namespace strew::dht {

inline constexpr size_t kMostQueryWords = 16;

/// How well one posting answers a query.
struct Match {
  /// Which of the query's words it has. Empty in a search by likeness.
  std::optional<size_t> word;
  size_t typos = 0;
  /// The query has only the word's beginning.
  bool is_beginning = false;
  /// From 0 to 1.
  double likeness = 0;
  /// It is a picture that looks like the query's.
  bool looks_alike = false;
  /// False if it matches only by `files`.
  bool is_own = true;
  std::vector<ListedFile> files;
};

/// A listing, as its publisher signed it. The payload is still a stranger's input.
struct Hit {
  PublicKey publisher;
  Bytes id;
  Bytes payload;
  /// By words: how many of the query's it has, the typos in those, how many of them only begin
  /// one of its words, and how many stand only in its files' names.
  size_t words_matched = 0;
  size_t distance = 0;
  size_t beginnings = 0;
  size_t words_in_files = 0;
  /// By likeness: the greatest of its matches', and whether any of them looks alike.
  double likeness = 0;
  bool looks_alike = false;
  /// Some of its files that match in part at least.
  std::vector<ListedFile> files;
};

/// Sets are read in this order, so exact hits come first. Each has its own share of the memory.
enum class Priority : uint8_t { exact, close, far };

/// A running search, as its plan sees it. Callbacks run one at a time, and may call it again.
class Search {
 public:
  using Judge = std::function<std::optional<Match>(const Member& posting)>;

  virtual ~Search() = default;

  /// Has the set read, and each posting in it judged.
  virtual void read_postings(Priority priority, const NodeId& target, Judge judge) = 0;
  /// Has the set read, and its words handed over.
  virtual void read_words(Priority priority, const NodeId& target,
                          std::function<void(const std::vector<Bytes>& words)> take) = 0;
  /// Notes that hits may be missing. `why` is a lower-case phrase.
  virtual void cut_short(std::string why) = 0;
};

struct Plan {
  /// Names the first sets.
  std::function<void(Search&)> start;
  /// If set, picks those of a hit's files that match best. It is for the hits that are shown.
  std::function<std::vector<ListedFile>(const std::vector<ListedFile>&)> best_files;
};

/// The listings that have any word of `query`, as docs/dht.md describes it. Throws Fault::invalid
/// if the query has no word, or too many.
Plan plan_for_words(std::string_view query);
/// The listings with largely the same content, or a picture that looks the same.
Plan plan_for_likeness(const std::vector<Sketch>& sketches);

struct SearchOptions {
  /// For reading sets.
  std::chrono::milliseconds time = std::chrono::seconds(10);
  /// The bytes of members that are taken in at each Priority, besides each set's first pages.
  uint64_t bytes = 16 * kMiB;
  /// The listings that are kept of all strangers together. One of them may have a tenth.
  size_t listings = 20'000;
  /// Publishers who are not strangers.
  std::set<PublicKey> friends;
  /// Whose postings are passed over.
  std::function<bool(const PublicKey&)> is_blocked = [](const PublicKey&) { return false; };
  /// Makes the search throw Fault::cancelled.
  std::stop_token stop;
  /// If set, is given all hits so far whenever there are new ones, a few times a second at most, on
  /// the calling thread. The search goes on meanwhile.
  std::function<void(const std::vector<Hit>&)> on_hits;
};

struct SearchResult {
  /// Most words matched first, then fewest typos, whole words, own words, and greatest likeness.
  std::vector<Hit> hits;
  /// Why there may be more, as a lower-case phrase.
  std::optional<std::string> cut_short;
};

/// It needs strew's own nodes. Throws Fault::unreachable if no set could be read for want of them.
SearchResult run_search(Peer& peer, const Plan& plan, const SearchOptions& options = {});

}  // namespace strew::dht
