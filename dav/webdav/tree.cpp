#include "dav/webdav/tree.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "crypto/hash.h"
#include "vault/browse.h"
#include "vault/file_reader.h"

namespace strew::dav {
namespace {

/// What most file systems allow in a name.
constexpr size_t kLongestVersionName = 255;
constexpr size_t kLongestExtension = 16;

/// "report (2026-03-01 12.30.05 UTC 1a2b3c4d).docx". It opens like the original when dragged
/// out, sorts by time, never changes, and holds nothing that Windows forbids.
Bytes version_name(ByteView name, const Version& version) {
  std::string time = format_utc(version.time);
  time.pop_back();
  std::ranges::replace(time, 'T', ' ');
  std::ranges::replace(time, ':', '.');

  // Ids from one process differ only in their last bytes.
  const std::string tag = sha256(version.id.view()).hex().substr(0, 8);

  size_t dot = name.rfind('.');
  if (dot == 0 || dot == name.npos || name.size() - dot > kLongestExtension) dot = name.size();
  const Bytes ending = fmt::format(" ({} UTC {}){}", time, tag, name.substr(dot));
  size_t kept = std::min(dot, kLongestVersionName - ending.size());
  const auto continues_character = [](char c) { return (static_cast<uint8_t>(c) >> 6U) == 2; };
  while (kept > 0 && kept < dot && continues_character(name[kept])) --kept;
  return Bytes(name.substr(0, kept)) + ending;
}

Resource of_entry(Entry entry) {
  Resource resource{Area::files, std::move(entry.name), std::move(entry.version)};
  if (resource.is_folder()) resource.folder = resource.version.folder;
  return resource;
}

Resource of_version(ByteView name, const Version& version) {
  return {Area::history, version_name(name, version), version};
}

/// Empty if there is nothing to show.
std::optional<Resource> of_history(History history) {
  if (history.versions.empty()) return std::nullopt;
  const Timestamp changed = history.versions.back().time;
  std::erase_if(history.versions, [](const Version& version) {
    return version.type != EntryType::file && version.type != EntryType::symlink;
  });
  if (history.versions.empty() && !history.folder) return std::nullopt;
  return Resource{Area::history,
                  std::move(history.name),
                  {.type = EntryType::folder, .time = changed, .attributes = {.mtime = changed}},
                  history.folder,
                  std::move(history.versions)};
}

}  // namespace

Validators Resource::validators() const {
  Validators validators{.modified = version.attributes.mtime};
  if (version.type == EntryType::file) validators.etag = '"' + version.content.hex() + '"';
  if (version.type == EntryType::symlink) validators.etag = '"' + version.id.hex() + '"';
  return validators;
}

std::optional<Validators> validators_of(const std::optional<Resource>& resource) {
  return resource ? std::optional(resource->validators()) : std::nullopt;
}

Tree::Tree(Vault& vault, Courier& courier, Attendant* attendant, Timestamp started)
    : vault_(vault), courier_(courier), attendant_(attendant), started_(started) {}

std::optional<Resource> Tree::find(const Place& place) const {
  if (place.names.empty()) return made_up_folder(Area::top, "");
  if (place.is_in_files()) return find_file(place);
  if (place.names[0] == kHistoryName) return find_in_history(place);
  if (place.names == std::vector{Bytes(kSharedName)}) {
    return made_up_folder(Area::shared, kSharedName);
  }
  if (place.names[0] == kSharedName && attendant_ != nullptr) return find_shared(place);
  return std::nullopt;
}

Resource Tree::get(const Place& place, int status_if_missing) const {
  std::optional<Resource> found = find(place);
  if (!found && (place.is_in_files() || place.names[0] == kHistoryName)) {
    courier_.require_current();
    found = find(place);
  }
  if (!found) throw HttpError(status_if_missing, "nothing is at " + place.href(false));
  return *std::move(found);
}

std::vector<Resource> Tree::list(const Resource& folder) const {
  if (folder.area == Area::shared && attendant_ != nullptr) return list_shared(folder);
  std::vector<Resource> found = list_known(folder);
  if (!found.empty() || !folder.folder) return found;
  courier_.require_current();
  return list_known(folder);
}

Tree::Reader Tree::read(const Resource& file, uint64_t offset, uint64_t length) const {
  if (file.share) return read_shared(file, offset, length);
  return [reader = std::make_shared<FileReader>(vault_, file.version, offset, length)] {
    return reader->next();
  };
}

Resource Tree::made_up_folder(Area area, ByteView name) const {
  return {area,
          Bytes(name),
          {.type = EntryType::folder, .time = started_, .attributes = {.mtime = started_}}};
}

std::optional<Resource> Tree::find_file(const Place& place) const {
  const Path path = place.vault_path();
  std::optional<Entry> entry = find_entry(vault_, path);
  if (!entry) return std::nullopt;
  if (path.is_root()) {
    entry->name = kFilesName;
    for (Timestamp* time : {&entry->version.time, &entry->version.attributes.mtime}) {
      if (*time == Timestamp()) *time = started_;
    }
  }
  return of_entry(*std::move(entry));
}

std::optional<Resource> Tree::find_in_history(const Place& place) const {
  std::optional<Resource> at = made_up_folder(Area::history, kHistoryName);
  at->folder = FolderId();
  for (size_t i = 1; at && i < place.names.size(); ++i) {
    const Resource above = *std::exchange(at, std::nullopt);
    const Bytes composed = to_nfc(place.names[i]);
    for (const Version& version : above.past) {
      if (to_nfc(version_name(above.name, version)) == composed)
        at = of_version(above.name, version);
    }
    if (at || !above.folder) continue;
    if (std::optional<History> history = find_history(vault_, *above.folder, place.names[i])) {
      at = of_history(*std::move(history));
    }
  }
  return at;
}

std::vector<Resource> Tree::list_known(const Resource& folder) const {
  std::vector<Resource> found;
  if (folder.area == Area::top) {
    for (const std::string_view name : {kFilesName, kHistoryName, kSharedName}) {
      found.push_back(get({{Bytes(name)}}));
    }
  } else if (folder.folder && folder.area == Area::files) {
    std::vector<Entry> entries = list_folder(vault_, *folder.folder);
    found.reserve(entries.size());
    for (Entry& entry : entries) found.push_back(of_entry(std::move(entry)));
  } else if (folder.folder) {
    for (History& history : list_histories(vault_, *folder.folder)) {
      if (auto resource = of_history(std::move(history))) found.push_back(*std::move(resource));
    }
  }
  for (const Version& version : folder.past) found.push_back(of_version(folder.name, version));
  return found;
}

}  // namespace strew::dav
