#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "vault/api/keys.h"
#include "vault/names/editor.h"
#include "vault/names/folder_past.h"
#include "vault/names/lineage.h"

namespace strew {

/// All that a shred of one path reaches: the history of the path and of all that its folders have
/// held, under earlier names too. A file or folder that was moved out and lives on keeps its
/// history.
///
/// It keeps an id for each folder and content, and reads the names again when they are needed. Only
/// `destroy` may change the index while it lives.
class ShredTarget {
 public:
  /// Throws as `plan_shred` does.
  ShredTarget(Index& index, const Path& path, Depth depth);

  /// Without the devices and the shares.
  ShredPlan plan() const;
  /// Takes it all out of the index.
  void destroy(Editor& editor) const;

  /// The folders that are in the path, or were until they were deleted or replaced.
  std::set<FolderId> folders;
  /// In order.
  std::vector<ContentId> contents;

 private:
  using Node = Lineage::Node;

  /// Joins the history of a file that stays, across moves whose content goes.
  struct Bridge {
    NameKey from;
    VersionId source;
    NameKey to;
    VersionId arrival;
  };

  // Finding it.
  void gather_folders();
  void take_path(Lineage& lineage);
  void spare_what_left(Lineage& lineage, const FolderId& folder);
  void take_folder(Lineage& lineage, FolderPast& past, const FolderId& folder);
  void take_outside(Lineage& lineage, const Lineage::Nodes& history);
  void take(Lineage& lineage, const Node& node);
  bool judge(const ContentId& content);
  void name_if_kept(Lineage& lineage, const Node& end);
  void find_bridges(Lineage& lineage);

  /// Whether the place is the path, or lies in it.
  bool has_name(const NameKey& place) const;
  bool is_taken(const NameKey& place, const VersionId& id) const;
  bool is_destroyed(const ContentId& content) const;
  bool goes(const NameKey& place, const Version& version) const;
  /// Whether the version needs its name afterwards.
  bool stays(const NameKey& place, const Version& version) const;
  std::set<NameKey> copies() const;
  void clear(Editor& editor, const NameKey& place, const std::vector<Version>& versions) const;

  Index& index_;
  /// The places of the path's own last name.
  std::vector<NameKey> tops_;
  /// The versions that go outside `folders`. A place with none has some of `contents`.
  std::map<NameKey, std::set<VersionId>> outside_;
  /// The versions that are in the history of a file that has left, and a place of each content.
  std::set<VersionId> kept_;
  std::map<ContentId, NameKey> kept_contents_;
  /// The contents of versions that go which stay all the same, and a place that has each.
  std::map<ContentId, NameKey> spared_contents_;
  std::set<NameKey> spared_;
  /// Where files that had left were deleted, and the last content of each.
  std::set<std::pair<NameKey, ContentId>> deleted_outside_;
  std::vector<Bridge> bridges_;
  /// Only the counts.
  ShredPlan extent_;
};

}  // namespace strew
