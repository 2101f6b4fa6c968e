#include "vault/share/subject.h"

#include <algorithm>
#include <map>

#include "base/text.h"
#include "index/tables/forgetting.h"
#include "index/tables/share_notes.h"
#include "vault/names/lineage.h"
#include "vault/names/slot.h"

namespace strew {
namespace {

/// How long an editor may take from deleting a file to moving the new one in, and from setting it
/// aside to having written the new one.
constexpr int64_t kSecondsToSwap = 10;
constexpr int64_t kSecondsToRewrite = 600;

struct PlacedVersion {
  NameKey place;
  Version version;
};

std::optional<Path> nameable_path(Index& index, const NameKey& place) {
  Path path = path_of(index, place);
  if (path.names().size() > Path::kMaxDepth) return std::nullopt;
  return path;
}

/// A version of `content` at another place that the same change made as `step`: the other half of
/// a move or, unlike in Lineage, the conflict copy of a version that has lost its name.
std::optional<PlacedVersion> other_half(Index& index, const ContentId& content, const NameKey& here,
                                        const Version& step) {
  for (const auto& [id, place] : sightings_of(index, content)) {
    std::optional<Version> version = place == here ? std::nullopt : find_version(index, place, id);
    if (version && same_step(*version, step) && version->order >= step.order)
      return PlacedVersion{place, *std::move(version)};
  }
  return std::nullopt;
}

/// Whether it is a place to which editors move a file while they write the next one.
bool is_backup_place(Index& index, const NameKey& place) {
  const ByteView name = place.name;
  return name.starts_with('~') || name.ends_with('~') || name.ends_with(".bak") ||
         name.ends_with(".tmp") || path_of(index, place).text().find(".sb-") != Bytes::npos;
}

/// Sorts one name's versions into the files that have had it. A file is known by its first version.
///
/// A file that is wrongly taken for the shared one goes to friends, so this is stricter than
/// Lineage about a deletion. It also knows an editor's backup by its name alone, before the save
/// has ended.
class NameUsers {
 public:
  NameUsers(Index& index, const Anchor& anchor) : index_(index), anchor_(anchor) {
    for (const Lineage::Node& node : lineage_.at(anchor.place)) {
      const Version& version = node.version;
      if (version.type == EntryType::folder) continue;
      const bool is_deletion = version.type == EntryType::deleted && version.content.is_nil();
      is_deletion ? take_deletion(version) : take_version(node);
    }
  }

  /// Nil for a version that is not there.
  VersionId file_of(const VersionId& version) const {
    const auto found = versions_.find(version);
    return found == versions_.end() ? VersionId() : found->second.file;
  }

  /// Where the file went, if a move is the last that became of it here.
  std::optional<PlacedVersion> destination_of(const VersionId& file) const {
    const auto found = moves_.find(file);
    return found == moves_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  struct Known {
    VersionId file;
    ContentId content;
  };
  struct Deletion {
    VersionId file;
    Version version;
    bool set_aside = false;
  };

  void take_deletion(const Version& deletion) {
    for (const VersionId& parent : deletion.parents) {
      const auto found = versions_.find(parent);
      if (found == versions_.end()) continue;
      const Known& last = found->second;
      const std::optional<PlacedVersion> moved =
          other_half(index_, last.content, anchor_.place, deletion);
      if (moved && !is_backup_place(index_, moved->place)) {
        moves_.insert_or_assign(last.file, *moved);
      } else {
        deletions_.emplace(deletion.id, Deletion{last.file, deletion, moved.has_value()});
      }
    }
  }

  void take_version(const Lineage::Node& node) {
    const Version& version = node.version;
    const VersionId file = continued_by(node);
    versions_[version.id] = {file, version.content};
    moves_.erase(file);
    if (!version.content.is_nil()) by_content_[version.content] = file;
  }

  VersionId continued_by(const Lineage::Node& node) {
    const Version& version = node.version;
    // Only a restore, or a move back, brings a content to a name again.
    const auto restored = by_content_.find(version.content);
    if (restored != by_content_.end() && !moves_.contains(restored->second))
      return restored->second;
    for (const VersionId& parent : version.parents) {
      if (const VersionId file = file_of(parent); !file.is_nil() && !displaces(node)) return file;
    }
    for (const VersionId& parent : version.parents) {
      const auto found = deletions_.find(parent);
      if (found != deletions_.end() && ends_a_save(node, found->second)) return found->second.file;
    }
    return version.id;
  }

  /// Whether it is another file that was moved onto the name, and no editor's save.
  bool displaces(const Lineage::Node& node) {
    return lineage_.departure_to(node) != nullptr && !lineage_.continues_file(node);
  }

  bool ends_a_save(const Lineage::Node& node, const Deletion& deletion) {
    if (node.version.device != deletion.version.device) return false;
    const int64_t pause = node.version.time.seconds - deletion.version.time.seconds;
    if (deletion.set_aside) return pause <= kSecondsToRewrite;
    return !anchor_.was_gone && pause <= kSecondsToSwap && lineage_.departure_to(node) != nullptr;
  }

  Index& index_;
  const Anchor& anchor_;
  Lineage lineage_{index_};
  std::map<VersionId, Known> versions_;
  std::map<VersionId, Deletion> deletions_;
  std::map<ContentId, VersionId> by_content_;
  std::map<VersionId, PlacedVersion> moves_;
};

Traced trace_file(Index& index, Anchor anchor) {
  for (std::set<VersionId> seen; seen.insert(anchor.version).second;) {
    const std::optional<Version> last = find_version(index, anchor.place, anchor.version);
    if (!last || is_shredded(index, last->content)) return {.anchor = anchor, .is_shredded = true};
    const Slot slot = Slot::at(index, anchor.place);
    const Version* now = slot.current();
    const auto found = [&] {
      return Traced{{Anchor::Type::file, anchor.place, now->id},
                    nameable_path(index, anchor.place),
                    Entry{anchor.place.folder, anchor.place.name, *now}};
    };
    if (now != nullptr && now->id == anchor.version) return found();
    const NameUsers users(index, anchor);
    const VersionId file = users.file_of(anchor.version);
    if (now != nullptr && now->type == EntryType::file && users.file_of(now->id) == file) {
      return found();
    }
    const std::optional<PlacedVersion> moved = users.destination_of(file);
    if (!moved) break;
    anchor = {Anchor::Type::file, moved->place, moved->version.id};
  }
  anchor.was_gone = true;
  return {anchor, nameable_path(index, anchor.place)};
}

Traced trace_folder(Index& index, const Anchor& anchor) {
  const FolderId& folder = anchor.place.folder;
  if (folder.is_nil()) {
    const Slot root = Slot::at(index, {});
    const Version plain{.type = EntryType::folder, .attributes = {.mode = 0755}};
    return {anchor, Path(), Entry{{}, "", root.current() != nullptr ? *root.current() : plain}};
  }
  const NameKey place = position_of(index, folder).value_or(Position()).place;
  const Slot slot = Slot::at(index, place);
  // What another device was adding brings a shredded folder back, under the name that it was given.
  if (!std::ranges::binary_search(slot.folders, folder) ||
      place.name.starts_with(kShreddedFolderName)) {
    return {.anchor = anchor, .is_shredded = true};
  }
  Traced traced{anchor};
  traced.anchor.was_gone = true;
  const bool is_there = slot.holds_folder() && slot.current()->folder == folder;
  const bool awaits_restore = anchor.was_gone && !was_restored(index, anchor.last_seen);
  // The folder that was made in its place may move on, and is not followed.
  if (last_remaking(index, folder).version != anchor.version || (is_there && awaits_restore))
    return traced;
  traced.path = nameable_path(index, place);
  if (is_there) {
    traced.entry = Entry{place.folder, place.name, *slot.current()};
    traced.anchor = {anchor.type, anchor.place, anchor.version};
  } else if (!awaits_restore) {
    traced.anchor.last_seen = last_version_of(index, folder);
  }
  return traced;
}

/// The last file or folder that had the path or, with `before_deletion`, the last that lost it.
std::optional<Entry> last_entry_at(Index& index, const Path& path, bool before_deletion) {
  std::optional<Entry> last;
  for (const FolderId& parent : folders_ever_at(index, path.parent(), true)) {
    const Slot slot = Slot::near(index, {parent, Bytes(path.name())});
    std::optional<Entry> here;
    for (const Version& version : versions_at(index, slot.place)) {
      const bool is_deletion = version.type == EntryType::deleted;
      if (!is_deletion) here = Entry{parent, slot.place.name, version};
      if (here && is_deletion == before_deletion &&
          (!last || last->version.order < here->version.order)) {
        last = here;
      }
    }
  }
  return last;
}

}  // namespace

Anchor anchor_for(Index& index, const Entry& entry) {
  const Version& version = entry.version;
  if (entry.is_folder()) {
    return {
        Anchor::Type::folder, {version.folder, {}}, last_remaking(index, version.folder).version};
  }
  if (version.type != EntryType::file) return {};
  return {Anchor::Type::file, {entry.parent, entry.name}, version.id};
}

Anchor anchor_from_path(Index& index, const Path& path, Timestamp shared, bool is_absent) {
  if (path.is_root()) return {Anchor::Type::folder};
  const std::optional<Entry> entry = last_entry_at(index, path, is_absent);
  if (!entry) return {};
  Anchor anchor = anchor_for(index, *entry);
  if (entry->is_folder() && last_remaking(index, entry->version.folder).time > shared) {
    anchor.version = {};
  }
  if (!is_absent) return anchor;
  // Its owner was told that what had moved away was no longer shared.
  anchor.was_gone = !entry->is_folder();
  const std::optional<Path> now = trace(index, anchor).path;
  return now && lies_in(*now, path) && lies_in(path, *now) ? anchor : Anchor();
}

Traced trace(Index& index, const Anchor& anchor) {
  return index.read_together([&] {
    if (anchor.type == Anchor::Type::file) return trace_file(index, anchor);
    return anchor.type == Anchor::Type::folder ? trace_folder(index, anchor)
                                               : Traced{{.was_gone = true}};
  });
}

bool lies_in(const Path& inner, const Path& outer) {
  const auto is_same = [](const Bytes& a, const Bytes& b) {
    return a == b || to_nfc(a) == to_nfc(b);
  };
  return outer.names().size() <= inner.names().size() &&
         std::equal(outer.names().begin(), outer.names().end(), inner.names().begin(), is_same);
}

}  // namespace strew
