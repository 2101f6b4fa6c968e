#include "vault/names/versions.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "base/text.h"
#include "index/tables/forgetting.h"
#include "vault/core/vault_core.h"
#include "vault/names/folder_past.h"
#include "vault/names/lineage.h"
#include "vault/names/slot.h"

namespace strew {
namespace {

/// One version as a user sees it, which may be several that moves have made of it.
struct Shown {
  /// Gives its id, its time and its name.
  const Lineage::Node* first;
  /// Gives its attributes, which are changed in place, and whether it is current.
  const Lineage::Node* last;

  Version version() const {
    Version shown = first->version;
    shown.attributes = last->version.attributes;
    return shown;
  }
};

/// A moved version shows as it was stored, unless an editor moved it onto its document: then the
/// move is what stored it.
std::vector<Shown> shown_of(Lineage& lineage, const Lineage::Nodes& history) {
  std::vector<Shown> shown;
  std::map<const Lineage::Node*, size_t> rows;
  const auto take_row = [&](const Lineage::Node* node) {
    const auto row = rows.extract(node);
    return row ? std::exchange(shown[row.mapped()], {}) : Shown{};
  };
  for (const Lineage::Node* node : history) {
    Shown row{node, node};
    if (const Lineage::Node* departure = lineage.departure_to(*node)) {
      take_row(departure);
      for (const Lineage::Node* source : departure->parents) {
        if (source->version.type != node->version.type ||
            source->version.content != node->version.content) {
          continue;
        }
        const Shown moved = take_row(source);
        if (moved.first != nullptr && !lineage.continues_file(*node)) row.first = moved.first;
      }
    }
    if ((node->version.placeholder && !node->is_live()) || lineage.is_backup(*node)) continue;
    rows[node] = shown.size();
    shown.push_back(row);
  }
  std::erase_if(shown, [](const Shown& row) { return row.first == nullptr; });
  std::ranges::stable_sort(shown, {}, [](const Shown& row) { return row.first->version.order; });
  return shown;
}

/// Throws if it would show nothing.
Lineage::Nodes history_of_path(const Vault& vault, Lineage& lineage, const Path& path) {
  if (path.is_root()) {
    throw Error(Fault::invalid, "the vault's root has no versions", NextStep::list_earlier_files);
  }
  const auto is_event = [](const Lineage::Node* node) {
    return !node->version.placeholder || node->is_live();
  };
  for (const bool moved_too : {false, true}) {
    Lineage::Nodes history = lineage.history_at(places_of(core_of(vault).index, path, moved_too));
    if (std::ranges::any_of(history, is_event)) return history;
  }
  vault.require_quorum("looking for " + quote(path.text()));
  throw not_found(path);
}

}  // namespace

std::vector<PathVersion> versions_of(const Vault& vault, const Path& path) {
  Index& index = core_of(vault).index;
  Lineage lineage(index);
  FolderPast folders(index);
  const Lineage::Nodes history = history_of_path(vault, lineage, path);
  const std::optional<Entry> now = find_entry(vault, path);
  std::vector<PathVersion> found;
  for (const Shown& row : shown_of(lineage, history)) {
    const NameKey& place = *row.first->place;
    const NameKey* destination = lineage.destination_of(*row.first);
    found.push_back(
        {place.folder, place.name, row.version(), now && now->version.id == row.last->version.id,
         folders.path_then(place, row.first->version),
         destination != nullptr ? std::optional(path_of(index, *destination)) : std::nullopt});
  }
  return found;
}

std::vector<Version> versions_of(const Vault& vault, const FolderId& folder, ByteView name) {
  Index& index = core_of(vault).index;
  Lineage lineage(index);
  const std::vector<NameKey> places = places_in(index, namesakes_of(index, folder), name);
  std::vector<Version> found;
  for (const Shown& row : shown_of(lineage, lineage.history_at(places)))
    found.push_back(row.version());
  return found;
}

Entry entry_of_version(const Vault& vault, const Path& path, std::string_view id) {
  const std::string start = ascii_lower(id);
  Lineage lineage(core_of(vault).index);
  const Lineage::Nodes history = history_of_path(vault, lineage, path);
  std::vector<Entry> found;
  const auto consider = [&](const NameKey& place, const Version& version) {
    if (version.id.hex().starts_with(start)) found.push_back({place.folder, place.name, version});
  };
  for (const Shown& row : shown_of(lineage, history)) consider(*row.first->place, row.version());
  // A moved version has had an id under each of its names.
  for (const Lineage::Node* node : found.empty() ? history : Lineage::Nodes()) {
    if (is_kept(node->version)) consider(*node->place, node->version);
  }

  const std::string subject = fmt::format("version {} of {}", quote(id), quote(path.text()));
  if (found.empty()) throw Error(Fault::missing, "there is no " + subject, NextStep::list_versions);
  if (found.size() > 1) {
    throw Error(Fault::invalid, fmt::format("{} could be any of {}", subject, found.size()),
                "Give more of its id.");
  }
  if (found.front().version.type == EntryType::deleted) {
    throw Error(Fault::conflict, subject + " is its deletion", "Name the one before it.");
  }
  if (found.front().is_folder()) {
    throw Error(Fault::conflict, subject + " is a folder", NextStep::choose_time);
  }
  return std::move(found.front());
}

}  // namespace strew
