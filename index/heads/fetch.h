#pragma once

#include <functional>
#include <string>
#include <vector>

#include "index/home/bundle_folder.h"
#include "index/home/home.h"
#include "scheduler/account_pool.h"

namespace strew {

/// Fetches objects that every account holds a copy of. Any thread may call it.
class Fetcher {
 public:
  Fetcher(AccountPool& pool, Home& home, Reporter& reporter)
      : pool_(pool), home_(home), reporter_(reporter) {}

  /// The first copy among `holders` that `is_right` accepts. A wrong copy is warned about and
  /// remembered as suspect. If there is no right one, throws Fault::unreachable when an account did
  /// not answer, else Fault::corrupt when one gave a wrong copy, else Fault::missing.
  Bytes fetch(const std::string& name, uint64_t limit, const std::vector<size_t>& holders,
              const std::function<bool(ByteView)>& is_right);

  /// Adds a bundle to `folder`, from any reachable account. `turn` spreads calls over them.
  void fetch_bundle(const BundleId& id, const BundleFolder& folder, size_t turn = 0);
  /// The same for several at a time. The caller must not hold the database's lock.
  void fetch_bundles(const std::vector<BundleId>& ids, const BundleFolder& folder);

 private:
  AccountPool& pool_;
  Home& home_;
  Reporter& reporter_;
};

}  // namespace strew
