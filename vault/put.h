#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "base/file.h"
#include "vault/path.h"
#include "vault/problem.h"
#include "vault/vault.h"

namespace strew {

struct PutFocus;

enum class PutAction { store, remove };

struct PutOptions {
  /// Patterns as in .gitignore, relative to the source.
  std::vector<std::string> excludes;
  /// Removes what this device stored from here before and no longer finds.
  bool remove_missing = false;
  /// Changes nothing, and counts what would change.
  bool dry_run = false;
  /// Stores a file even where another device's later change would be kept.
  bool force = false;
  /// Told of each entry that is, or would be, stored or removed.
  std::function<void(PutAction, const Path&)> on_action;
  /// If set, only part of the source is looked at.
  const PutFocus* focus = nullptr;
};

struct PutSummary {
  Path path;  ///< Of the result.
  /// What was stored anew.
  uint64_t files = 0;
  uint64_t folders = 0;
  uint64_t symlinks = 0;
  uint64_t bytes = 0;
  /// Files and symlinks that had not changed here.
  uint64_t unchanged = 0;
  uint64_t removed = 0;
  /// Entries left as another device changed them.
  uint64_t kept = 0;
  /// New chunks, compressed and sealed, before parity.
  uint64_t stored_bytes = 0;
  /// What was skipped. Its earlier version is kept.
  std::vector<Problem> problems;
};

/// Stores a file, symlink or tree, and commits. `destination` names the result; if it is empty or
/// ends in a slash, the result goes inside it under the source's name. Missing folders are made.
///
/// Only what changed locally since this device's last run from `source` to there is stored, so a
/// stale copy undoes nothing; a file changed in both places is kept twice. After an interruption,
/// the same call does not upload again what had arrived.
PutSummary put(Vault& vault, const std::filesystem::path& source, ByteView destination,
               const PutOptions& options);

/// Stores what `input` yields as the file `destination`, and commits.
PutSummary put_stream(Vault& vault, const File& input, ByteView destination);

}  // namespace strew
