#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "vault/api/files.h"

// Earlier states of files and trees. Reading them touches only the home. Times are those at which
// versions were stored, by their writers' clocks.

namespace strew {

/// Which state is meant. With neither, the present one. At most one may be set.
struct When {
  /// A file's version: its id in hexadecimal, or a start of it that no other of the path has.
  std::optional<std::string> version;
  std::optional<Timestamp> time;
};

struct PathVersion {
  FolderId parent;
  Bytes name;
  Version version;
  bool current = false;
};

/// Oldest first, deletions included, also where a folder above it has been deleted or moved away.
/// Throws as `get_entry` does if the path never held anything.
std::vector<PathVersion> versions_of(const Vault& vault, const Path& path);

/// Throws Fault::missing if nothing was there or its version has been dropped, and Fault::conflict
/// for a version that is a deletion or a folder.
Entry get_entry(const Vault& vault, const Path& path, const When& when);

/// As in files.h, but as things were at `time`, if that is set.
std::optional<Entry> find_entry(const Vault& vault, const Path& path, Timestamp time);
std::vector<Entry> list_folder(const Vault& vault, const FolderId& folder,
                               std::optional<Timestamp> time);
void walk(const Vault& vault, const Path& path, const FolderId& folder,
          std::optional<Timestamp> time,
          const std::function<void(const Path&, const Entry&)>& visit);

struct RestoreSummary {
  /// What got a new version.
  uint64_t files = 0;
  uint64_t folders = 0;
  uint64_t symlinks = 0;
  uint64_t bytes = 0;
  /// Files and symlinks that are as they were.
  uint64_t unchanged = 0;
  /// Files whose names folders hold now, by their paths in the vault.
  std::vector<Problem> problems;
};

/// Makes an earlier state the present one, as new versions, so that it can be undone. It moves no
/// data, and leaves alone what did not exist then. With an empty `when`, it brings back what was
/// deleted at `path`, and throws Fault::invalid if something is there.
///
/// It happens wholly or not at all, and is durable in the home on return.
RestoreSummary restore(Vault& vault, const Path& path, const When& when);

/// A name that holds nothing now, and that `restore` can bring back.
struct Deleted {
  Path path;
  /// What it held last.
  Version last;
  Timestamp time;
};

/// What was deleted in the folder that is, or was, at `path`; the latest first. A deleted folder
/// stands for all that it held. A file that was only moved to another of the searched folders is
/// left out. Touches only the home, and throws as `get_entry` does.
std::vector<Deleted> list_deleted(const Vault& vault, const Path& path, Depth depth);

}  // namespace strew
