#pragma once

#include <filesystem>
#include <vector>

#include "vault/history.h"
#include "vault/path.h"
#include "vault/problem.h"
#include "vault/vault.h"

namespace strew {

struct GetOptions {
  /// Replaces local files and symlinks that differ. A folder with content is never replaced.
  bool force = false;
  When when;
};

struct GetSummary {
  std::filesystem::path path;  ///< Of the result.
  /// What was written.
  uint64_t files = 0;
  uint64_t folders = 0;
  uint64_t symlinks = 0;
  uint64_t bytes = 0;
  /// Files and symlinks that were there already, with the same content.
  uint64_t unchanged = 0;
  /// What was not restored. No wrong or partial file is left under its name.
  std::vector<Problem> problems;
};

/// Restores a file, symlink or tree. `destination` names the result; if it ends in a slash, the
/// result goes inside it under its own name. Missing folders are made. Symlinks below
/// `destination` are never followed.
GetSummary get(Vault& vault, const Path& source, const std::filesystem::path& destination,
               const GetOptions& options);

}  // namespace strew
