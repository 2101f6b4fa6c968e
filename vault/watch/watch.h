#pragma once

#include <filesystem>
#include <functional>
#include <stop_token>

#include "vault/put.h"

namespace strew {

struct WatchOptions {
  /// As for `put`.
  std::vector<std::string> excludes;
  bool remove_missing = false;
  /// Canonical paths of files that storing itself changes, such as a log of it. They are left out.
  std::vector<std::filesystem::path> own_files;
  /// Told of the first pass, and of each later commit that changed or skipped something.
  std::function<void(const PutSummary&)> on_commit;
};

/// Stores the local folder `source` as `put` does, and then each change to it, until `stop` is
/// requested. It waits out outages of the accounts. While nothing changes it does nothing.
///
/// On `stop` it stores what has changed, and returns whether all of that has reached the accounts.
/// If `source` is removed, replaced or unmounted, it throws Fault::missing and removes nothing
/// more. What was stored from a mount below `source` is kept while that is away.
bool watch(Vault& vault, const std::filesystem::path& source, ByteView destination,
           const WatchOptions& options, const std::stop_token& stop);

}  // namespace strew
