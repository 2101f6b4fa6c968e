#include "vault/names/slot.h"

#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

#include "base/text.h"

namespace strew {

Path path_of(Index& index, NameKey place) {
  std::vector<Bytes> names{place.name};
  while (!place.folder.is_nil() && names.size() < Path::kMaxDepth) {
    place = position_of(index, place.folder).value_or(Position{{FolderId(), "?"}, {}}).place;
    names.push_back(place.name);
  }
  Path path;
  for (const Bytes& name : std::views::reverse(names)) path = path.child(name);
  return path;
}

bool resides_at(Index& index, const FolderId& folder, const NameKey& place) {
  const std::optional<Position> position = position_of(index, folder);
  return position && position->place == place;
}

Slot::Slot(Index& index, NameKey where, std::vector<Version> all)
    : place(std::move(where)), versions(std::move(all)) {
  std::set<VersionId> replaced;
  for (const Version& version : versions)
    replaced.insert(version.parents.begin(), version.parents.end());
  for (size_t i = 0; i < versions.size(); ++i) {
    const Version& version = versions[i];
    if (replaced.contains(version.id)) continue;
    tips.push_back(i);
    const bool moved_away = version.type == EntryType::folder && !place.name.empty() &&
                            !resides_at(index, version.folder, place);
    if (version.type != EntryType::deleted && !moved_away) live.push_back(i);
  }
  // A folder keeps its name against a file; otherwise the newest version does.
  if (live.size() > 1) {
    std::ranges::stable_partition(
        live, [this](size_t i) { return versions[i].type != EntryType::folder; });
  }
}

Slot Slot::at(Index& index, const NameKey& place) {
  return {index, place, versions_at(index, place)};
}

Slot Slot::near(Index& index, const NameKey& place) {
  Slot best = at(index, place);
  if (best.current() != nullptr) return best;
  for (const Bytes& spelling : {to_nfc(place.name), to_nfd(place.name)}) {
    if (spelling == place.name) continue;
    Slot other = at(index, {place.folder, spelling});
    if (other.current() != nullptr) return other;
    if (best.versions.empty() && !other.versions.empty()) best = std::move(other);
  }
  return best;
}

std::optional<FolderId> Slot::resident_folder(Index& index) const {
  if (holds_folder()) return current()->folder;
  for (const Version& version : std::views::reverse(versions)) {
    if (version.type == EntryType::folder && resides_at(index, version.folder, place)) {
      return version.folder;
    }
  }
  return std::nullopt;
}

std::vector<Version> Slot::events() const {
  std::vector<Version> shown;
  for (const Version& version : versions) {
    if (!version.placeholder || &version == current()) shown.push_back(version);
  }
  return shown;
}

std::set<FolderId> folders_ever_at(Index& index, const Path& path, bool moved_too) {
  std::set<FolderId> folders{FolderId()};
  for (const Bytes& name : path.names()) {
    for (const FolderId& parent : std::exchange(folders, {})) {
      const Slot slot = Slot::near(index, {parent, name});
      for (const Version& version : slot.versions) {
        if (version.type == EntryType::folder &&
            (moved_too || resides_at(index, version.folder, slot.place))) {
          folders.insert(version.folder);
        }
      }
    }
  }
  return folders;
}

std::optional<FolderId> find_folder(Index& index, const Path& path) {
  FolderId folder;
  for (const Bytes& name : path.names()) {
    const Slot slot = Slot::near(index, {folder, name});
    if (!slot.holds_folder()) return std::nullopt;
    folder = slot.current()->folder;
  }
  return folder;
}

bool is_empty_folder(Index& index, const FolderId& folder) {
  bool empty = true;
  for_each_name(index, folder, [&](ByteView name, std::vector<Version>& versions) {
    empty = empty && Slot(index, {folder, Bytes(name)}, std::move(versions)).live.empty();
  });
  return empty;
}

}  // namespace strew
