#pragma once

#include <map>
#include <vector>

#include "overlay/search/search.h"

namespace strew::dht {

/// Adds up the matches of each listing, for as many listings as the options allow.
class Tallies {
 public:
  /// `options` must outlive it.
  explicit Tallies(const SearchOptions& options) : options_(options) {}

  /// False if there is no room for its listing. There always is for a friend's.
  bool add(const Member& posting, const Match& match);
  /// As in SearchResult.
  std::vector<Hit> ranked() const;

 private:
  struct Tally {
    /// Of the latest posting.
    int64_t issued = -1;
    Bytes payload;
    /// The best of each word, with the files of all.
    std::map<std::optional<size_t>, Match> matches;
  };
  using Listings = std::map<Bytes, Tally>;

  static Hit hit_of(const PublicKey& publisher, const Bytes& id, const Tally& tally);

  const SearchOptions& options_;
  std::map<PublicKey, Listings> by_publisher_;
  size_t of_strangers_ = 0;
};

}  // namespace strew::dht
