#include "vault/names/folder_past.h"

#include <algorithm>
#include <ranges>

#include "index/tables/forgetting.h"
#include "vault/names/editor.h"
#include "vault/names/lineage.h"

namespace strew {

FolderPast::Way& FolderPast::way_of(const FolderId& folder) {
  const auto [known, is_new] = ways_.try_emplace(folder);
  if (const std::optional<Position> position = is_new ? position_of(index_, folder) : std::nullopt)
    extend(known->second, folder, {position->place});
  return known->second;
}

void FolderPast::extend(Way& way, const FolderId& folder, std::set<NameKey> places) {
  while (!places.empty()) {
    const NameKey place = std::move(places.extract(places.begin()).value());
    if (!way.places.insert(place).second) continue;
    for (Version& version : versions_at(index_, place)) {
      if (version.folder != folder) continue;
      for (const auto& [id, other] : sightings_of(index_, trace_of(version))) places.insert(other);
      way.steps.push_back({place.folder, place.name, std::move(version)});
    }
  }
  std::ranges::stable_sort(way.steps, {}, [](const Entry& step) { return step.version.order; });
}

bool FolderPast::search_further(const Way& way) {
  if (has_searched_all_) return false;
  std::optional<FolderId> parent;
  for (const NameKey& place : way.places) {
    if (!parent && searched_.insert(place.folder).second) parent = place.folder;
  }
  has_searched_all_ = !parent;
  for_each_folder_deletion(index_, parent, [this](const FolderId& folder, const NameKey& place) {
    left_[folder].insert(place);
  });
  return true;
}

std::optional<Entry> FolderPast::known_standing(const FolderId& folder, const Cut& cut) {
  Way& way = way_of(folder);
  // A folder that has been shredded has none.
  if (way.steps.empty()) return std::nullopt;
  if (auto found = left_.extract(folder)) extend(way, folder, std::move(found.mapped()));
  const auto last =
      std::ranges::find_if(std::views::reverse(way.steps), cut, &Entry::version).base();
  if (last != way.steps.begin() && std::prev(last)->is_folder()) return *std::prev(last);
  return std::nullopt;
}

std::optional<Entry> FolderPast::standing(const FolderId& folder, const Cut& cut) {
  const Way& way = way_of(folder);
  if (way.steps.empty()) return std::nullopt;
  do {
    if (std::optional<Entry> then = known_standing(folder, cut)) return then;
  } while (search_further(way));
  return std::nullopt;
}

bool FolderPast::knows_birthplace(const FolderId& folder, const Key& key) {
  return std::ranges::any_of(way_of(folder).places, [&](const NameKey& place) {
    const uint64_t versions = tips_at(index_, place).count;
    for (uint64_t attempt = 0;; ++attempt) {
      const FolderId id = derive_folder_id(key, place, attempt);
      if (id == folder) return true;
      if (attempt >= versions && !position_of(index_, id)) return false;
    }
  });
}

Path FolderPast::path_then(const NameKey& place, const Version& version) {
  const Cut cut = version.type == EntryType::deleted
                      ? cut_before(version)
                      : [&](const Version& step) { return step.order <= version.order; };
  return path_then(place, cut);
}

Path FolderPast::path_then(const NameKey& place, const Cut& cut) {
  std::vector<Bytes> names{place.name};
  FolderId folder = place.folder;
  for (std::set<FolderId> seen{FolderId()}; seen.insert(folder).second;) {
    const std::optional<Entry> then = standing(folder, cut);
    NameKey above =
        then ? NameKey{then->parent, then->name}
             : position_of(index_, folder).value_or(Position{{FolderId(), "?"}, {}}).place;
    names.push_back(std::move(above.name));
    folder = above.folder;
  }
  return Path::unchecked({names.rbegin(), names.rend()});
}

std::vector<Entry> FolderPast::take_steps(const FolderId& folder) {
  std::vector<Entry> steps = std::move(way_of(folder).steps);
  ways_.erase(folder);
  return steps;
}

}  // namespace strew
