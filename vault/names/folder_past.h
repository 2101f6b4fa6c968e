#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "vault/names/moment.h"

namespace strew {

/// Tells where folders have been. The first release noted a folder's move only at its two names, so
/// finding one of those may take a search: of the folder beside it, and then, once, of all names.
///
/// It remembers what it has read, so it does not show later changes. For one thread.
class FolderPast {
 public:
  explicit FolderPast(Index& index) : index_(index) {}

  /// The folder as it stood then. Empty if it was not made yet or deleted, or if its name of that
  /// time has been shredded.
  std::optional<Entry> standing(const FolderId& folder, const Cut& cut);
  /// The same without a search, so it is also empty if finding the name would take one.
  std::optional<Entry> known_standing(const FolderId& folder, const Cut& cut);
  /// Whether the name under which the folder was made is known without a search. `key` is the one
  /// that folders' ids are derived with.
  bool knows_birthplace(const FolderId& folder, const Key& key);
  /// The path that `place` had then.
  Path path_then(const NameKey& place, const Cut& cut);
  /// The path that `place` had when `version` was stored there.
  Path path_then(const NameKey& place, const Version& version);
  /// The versions that put the folder at a name or took it away, oldest first: all that `standing`
  /// has found, and those that need no search. It forgets them.
  std::vector<Entry> take_steps(const FolderId& folder);

 private:
  struct Way {
    std::set<NameKey> places;
    std::vector<Entry> steps;
  };

  Way& way_of(const FolderId& folder);
  void extend(Way& way, const FolderId& folder, std::set<NameKey> places);
  bool search_further(const Way& way);

  Index& index_;
  std::map<FolderId, Way> ways_;
  /// The names that searches have seen each folder leave.
  std::map<FolderId, std::set<NameKey>> left_;
  std::set<FolderId> searched_;
  bool has_searched_all_ = false;
};

}  // namespace strew
