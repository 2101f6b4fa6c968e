#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "index/tables/version.h"
#include "vault/path.h"
#include "vault/vault.h"

// Reading names. These touch only the home.
//
// A name in a path matches the stored name with the same bytes or, failing that, one that differs
// only in Unicode composition.
namespace strew {

/// A name and its current version, which is never a deletion.
struct Entry {
  FolderId parent;
  Bytes name;  ///< As stored. Empty for the root.
  Version version;

  bool is_folder() const { return version.type == EntryType::folder; }
};

/// Empty if nothing is there. Symlinks are never followed.
std::optional<Entry> find_entry(const Vault& vault, const Path& path);

/// Throws Fault::missing if nothing is there, or what `require_quorum` does if that is uncertain.
Entry get_entry(const Vault& vault, const Path& path);

/// The Fault::missing for `path`.
Error not_found(const Path& path);

/// What is in `folder`, ordered by the bytes of the names.
std::vector<Entry> list_folder(const Vault& vault, const FolderId& folder);

/// Visits everything below `folder`, which is at `path`: each folder before its content.
void walk(const Vault& vault, const Path& path, const FolderId& folder,
          const std::function<void(const Path&, const Entry&)>& visit);

/// All that a name has been.
struct History {
  Bytes name;
  /// Oldest first, deletions included.
  std::vector<Version> versions;
  /// A folder that has this name, or had it until it was deleted.
  std::optional<FolderId> folder;
};

/// Both take in the folders that had the path of `folder` until they were deleted or replaced.
/// Empty if the name was never used. The root's id is `FolderId()`.
std::optional<History> find_history(const Vault& vault, const FolderId& folder, ByteView name);
std::vector<History> list_histories(const Vault& vault, const FolderId& folder);

}  // namespace strew
