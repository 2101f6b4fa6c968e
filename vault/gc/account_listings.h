#pragma once

#include <map>
#include <set>

#include "index/heads/ask.h"
#include "vault/core/connections.h"

namespace strew {

/// The shards and bundles that the reachable accounts hold, by their listings.
class AccountListings {
 public:
  explicit AccountListings(Connections& connections);

  /// Their sizes, summed over the accounts.
  std::map<ShardId, uint64_t> shards;
  std::map<BundleId, uint64_t> bundles;

  struct Freed {
    uint64_t objects = 0;
    uint64_t bytes = 0;
  };
  /// Deletes these wherever they were listed, but bundles only at `positions`. An account that
  /// fails is warned about, and keeps them for a later run.
  Freed remove(const std::set<ShardId>& dead_shards, const std::set<BundleId>& dead_bundles,
               const std::set<size_t>& positions);

 private:
  Connections& connections_;
  std::map<size_t, Listing> listings_;
};

}  // namespace strew
