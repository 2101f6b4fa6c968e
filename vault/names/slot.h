#pragma once

#include <optional>
#include <set>
#include <vector>

#include "index/tables/entries.h"
#include "vault/api/path.h"

namespace strew {

/// A name in a folder, and what its versions add up to.
struct Slot {
  NameKey place;
  /// Oldest first.
  std::vector<Version> versions;
  /// The versions that none replaces, by their index in `versions`.
  std::vector<size_t> tips;
  /// Those of the tips that stand for something, the one that shows last. There is more than one
  /// only between a merge and its reconciling.
  std::vector<size_t> live;

  Slot(Index& index, NameKey where, std::vector<Version> all);
  /// The slot of exactly this name.
  static Slot at(Index& index, const NameKey& place);
  /// The same or, failing that, of the name in another Unicode composition.
  static Slot near(Index& index, const NameKey& place);

  /// Null if nothing has the name now.
  const Version* current() const { return live.empty() ? nullptr : &versions[live.back()]; }
  bool holds_folder() const { return !live.empty() && current()->type == EntryType::folder; }
  /// The versions that its history shows.
  std::vector<Version> events() const;
  /// The folder that has this name, or had it until it was deleted.
  std::optional<FolderId> resident_folder(Index& index) const;
};

/// Whether the folder's position is there, even if it is deleted.
bool resides_at(Index& index, const FolderId& folder, const NameKey& place);
/// Where a place is, by its folders' positions, whether or not they are deleted.
Path path_of(Index& index, NameKey place);

/// The folders that `path` has stood for: those that are there or were deleted there, and with
/// `moved_too` those that went elsewhere.
std::set<FolderId> folders_ever_at(Index& index, const Path& path, bool moved_too);
/// The folder at `path`, if that is one.
std::optional<FolderId> find_folder(Index& index, const Path& path);

bool is_empty_folder(Index& index, const FolderId& folder);

}  // namespace strew
