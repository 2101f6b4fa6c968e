#include "vault/keys/shred_target.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "base/text.h"
#include "vault/names/nesting.h"
#include "vault/names/purge.h"
#include "vault/names/whereabouts.h"

namespace strew {

ShredTarget::ShredTarget(Index& index, const Path& path, Depth depth) : index_(index) {
  if (path.is_root())
    throw Error(Fault::invalid, "the vault's root cannot be shredded", "Name what is in it.");
  tops_ = places_of(index, path, false);
  if (tops_.empty()) throw not_found(path);
  folders = folders_ever_at(index, path, false);
  if (depth == Depth::shallow && !folders.empty()) {
    throw Error(Fault::conflict, quote(path.text()) + " is, or once was, a folder",
                NextStep::shred_content);
  }
  if (!folders.empty()) gather_folders();

  Lineage lineage(index);
  FolderPast past(index);
  for (const FolderId& folder : folders) spare_what_left(lineage, folder);
  take_path(lineage);
  for (const FolderId& folder : folders) take_folder(lineage, past, folder);
  if (extent_.versions > 0) extent_.files = std::max<uint64_t>(extent_.files, 1);
  std::ranges::sort(contents);
  contents.erase(std::ranges::unique(contents).begin(), contents.end());
  for (const auto& [place, content] : deleted_outside_) {
    if (!is_destroyed(content)) spared_.insert(place);
  }
  find_bridges(lineage);
}

// By their positions, because a folder that was shredded before has no name. It keeps only its
// position, and any history that another device was adding.
void ShredTarget::gather_folders() {
  const FolderTree tree(index_);
  std::vector<FolderId> open(folders.begin(), folders.end());
  for (folders.clear(); !open.empty();) {
    const FolderId folder = open.back();
    open.pop_back();
    if (folders.insert(folder).second) tree.add_children(folder, open);
  }
}

void ShredTarget::take_path(Lineage& lineage) {
  take_outside(lineage, lineage.history_at(tops_));
  for (const NameKey& place : tops_) {
    for (const Node& node : lineage.at(place)) {
      if (lineage.destination_of(node) != nullptr && !lineage.is_backup(node))
        name_if_kept(lineage, lineage.end_of(node));
    }
  }
}

void ShredTarget::spare_what_left(Lineage& lineage, const FolderId& folder) {
  for_each_name(index_, folder, [&](ByteView name, std::vector<Version>& versions) {
    if (std::ranges::count(versions, EntryType::deleted, &Version::type) == 0) return;
    lineage.trim();
    for (const Node& node : lineage.at({folder, Bytes(name)}, std::move(versions))) {
      const NameKey* destination = lineage.destination_of(node);
      if (destination == nullptr || has_name(*destination) || kept_.contains(node.version.id))
        continue;
      const Node& end = lineage.end_of(node);
      if (has_name(*end.place)) continue;
      if (!end.is_live()) {
        if (const Node* last = lineage.last_kept(end))
          deleted_outside_.emplace(*end.place, last->version.content);
        continue;
      }
      spared_.insert(*end.place);
      const Lineage::Nodes history = lineage.past_of({&end});
      // With no earlier version to lose, it need not go on telling of its earlier names.
      if (std::ranges::all_of(history, [&](const Node* one) {
            return !is_kept(one->version) || (one->version.content == end.version.content &&
                                              one->version.target == end.version.target);
          })) {
        continue;
      }
      for (const Node* one : history) {
        kept_.insert(one->version.id);
        if (!one->version.content.is_nil()) kept_contents_[one->version.content] = *one->place;
      }
    }
  });
}

void ShredTarget::take_folder(Lineage& lineage, FolderPast& past, const FolderId& folder) {
  std::optional<uint64_t> oldest;
  for_each_name(index_, folder, [&](ByteView name, std::vector<Version>& versions) {
    oldest = std::min(oldest.value_or(UINT64_MAX), versions.front().order);
    lineage.trim();
    for (const Node& node : lineage.at({folder, Bytes(name)}, std::move(versions))) {
      if (kept_.contains(node.version.id)) continue;
      take(lineage, node);
      const Node* departure = lineage.departure_to(node);
      if (departure != nullptr && !is_taken(*departure->place, departure->version.id) &&
          !lineage.is_backup(*departure)) {
        take_outside(lineage, lineage.past_of({departure}));
      }
    }
  });
  // Its earlier names go too. If it holds something older than those that are known, there are
  // more.
  if (oldest)
    past.standing(folder, [first = *oldest](const Version& v) { return v.order <= first; });
  for (const Entry& step : past.take_steps(folder)) {
    if (!folders.contains(step.parent)) outside_[{step.parent, step.name}].insert(step.version.id);
  }
}

void ShredTarget::take_outside(Lineage& lineage, const Lineage::Nodes& history) {
  Lineage::Nodes taken;
  for (const Node* node : history) {
    if (folders.contains(node->place->folder) || kept_.contains(node->version.id)) continue;
    if (outside_[*node->place].insert(node->version.id).second) taken.push_back(node);
  }
  for (const Node* node : taken) {
    take(lineage, *node);
    // A user may take what was deleted under an earlier name for an earlier version.
    for (const Node* parent : node->parents) {
      if (!is_taken(*parent->place, parent->version.id) && lineage.is_end(*parent))
        name_if_kept(lineage, *parent);
    }
  }
}

void ShredTarget::take(Lineage& lineage, const Node& node) {
  const Version& version = node.version;
  if (version.type == EntryType::folder && !folders.contains(version.folder)) {
    const NameKey place = position_of(index_, version.folder).value_or(Position()).place;
    if (std::ranges::binary_search(tips_at(index_, place).folders, version.folder))
      spared_.insert(place);
  }
  const Node* departure = lineage.departure_to(node);
  const bool is_copy = departure != nullptr && lineage.is_backup(*departure) &&
                       !is_taken(*departure->place, departure->version.id);
  // An editor's backup has left its earlier versions with the document.
  if (is_copy) name_if_kept(lineage, lineage.end_of(*departure));
  if (!version.content.is_nil() && !judge(version.content)) return;
  if (lineage.is_end(node) && (node.is_live() || lineage.last_kept(node) != nullptr))
    ++extent_.files;
  if (!is_kept(version) && !node.is_live()) return;
  // A version counts once, however often it was moved.
  if (departure != nullptr && !is_copy && !kept_.contains(departure->version.id) &&
      std::ranges::any_of(departure->parents, [](const Node* p) { return is_kept(p->version); })) {
    return;
  }
  ++extent_.versions;
  extent_.bytes += version.size;
}

// Returns whether it is to be destroyed, which it is unless it is still needed outside.
bool ShredTarget::judge(const ContentId& content) {
  if (spared_contents_.contains(content)) return false;
  if (const auto kept = kept_contents_.find(content); kept != kept_contents_.end()) {
    spared_contents_.insert(*kept);
    return false;
  }
  std::set<NameKey> places;
  for (const auto& [version, place] : sightings_of(index_, content)) {
    if (!has_name(place)) places.insert(place);
  }
  for (const NameKey& place : places) {
    const Slot slot = Slot::at(index_, place);
    if (slot.current() == nullptr || slot.current()->content != content) continue;
    spared_contents_[content] = place;
    spared_.insert(place);
  }
  if (spared_contents_.contains(content)) return false;
  contents.push_back(content);
  for (const NameKey& place : places) outside_.try_emplace(place);
  return true;
}

void ShredTarget::name_if_kept(Lineage& lineage, const Node& end) {
  if (!has_name(*end.place) && lineage.last_kept(end) != nullptr) spared_.insert(*end.place);
}

// A backup or a restored copy shares its content with a version of another file. If that file was
// moved with it, what leads to its older versions goes with the content.
void ShredTarget::find_bridges(Lineage& lineage) {
  std::set<NameKey> remaining;
  for (const auto& one : outside_) {
    const auto needs_name = [&](const Node& node) { return stays(one.first, node.version); };
    lineage.trim();
    if (std::ranges::any_of(lineage.at(one.first), needs_name)) remaining.insert(one.first);
  }
  const auto loses_content = [&](const Node* node) {
    return is_destroyed(node->version.content) && !is_taken(*node->place, node->version.id);
  };
  for (const NameKey& place : remaining) {
    lineage.trim();
    for (const Node& arrival : lineage.at(place)) {
      const Node* departure = loses_content(&arrival) ? lineage.departure_to(arrival) : nullptr;
      if (departure == nullptr) continue;
      const Lineage::Nodes past = remaining.contains(*departure->place)
                                      ? Lineage::Nodes{departure}
                                      : lineage.past_of({departure});
      for (const Node* step : std::views::reverse(past)) {
        if (!remaining.contains(*step->place) || lineage.destination_of(*step) == nullptr) continue;
        const auto source = std::ranges::find_if(step->parents, loses_content);
        if (source != step->parents.end())
          bridges_.push_back({*step->place, (*source)->version.id, place, arrival.version.id});
        break;
      }
    }
  }
}

bool ShredTarget::is_destroyed(const ContentId& content) const {
  return std::ranges::binary_search(contents, content);
}

bool ShredTarget::goes(const NameKey& place, const Version& version) const {
  return is_taken(place, version.id) || is_destroyed(version.content);
}

bool ShredTarget::stays(const NameKey& place, const Version& version) const {
  return !goes(place, version) &&
         (version.type != EntryType::deleted ||
          (!version.content.is_nil() && !is_shredded(index_, version.content)));
}

bool ShredTarget::has_name(const NameKey& place) const {
  return folders.contains(place.folder) || std::ranges::count(tops_, place) > 0;
}

bool ShredTarget::is_taken(const NameKey& place, const VersionId& id) const {
  if (folders.contains(place.folder)) return !kept_.contains(id);
  const auto found = outside_.find(place);
  return found != outside_.end() && found->second.contains(id);
}

ShredPlan ShredTarget::plan() const {
  ShredPlan plan = extent_;
  for (const NameKey& place : spared_) plan.spared.push_back(path_of(index_, place));
  std::ranges::sort(plan.spared);
  for (const NameKey& place : copies()) plan.copies.push_back(path_of(index_, place));
  return plan;
}

std::set<NameKey> ShredTarget::copies() const {
  std::vector<ChunkPlace> chunks;
  for (const ContentId& content : contents) {
    for (const Chunk& chunk : listed_chunks(index_, content)) {
      if (!chunk.is_hole()) chunks.emplace_back(chunk.pack, chunk.offset);
    }
  }
  std::ranges::sort(chunks);
  chunks.erase(std::ranges::unique(chunks).begin(), chunks.end());
  std::set<NameKey> places;
  Lineage lineage(index_);
  for_each_holder(index_, chunks, [&](const ContentId& holder, const NameKey& birthplace) {
    if (is_destroyed(holder) || spared_contents_.contains(holder)) return;
    if (const auto found = whereabouts_of(index_, lineage, holder, {birthplace}))
      places.insert(found->place);
  });
  return places;
}

void ShredTarget::destroy(Editor& editor) const {
  Index::Transaction& transaction = editor.transaction();
  for (const ContentId& content : contents) {
    forget_content(index_, content);
    shred_content(transaction, content);
  }
  // What is spared must no longer tell of the names that go.
  for (const auto& [content, place] : spared_contents_) {
    put_holder(transaction, content, listed_chunks(index_, content), place);
    for (const auto& [version, sighted] : sightings_of(index_, content)) {
      if (is_taken(sighted, version)) remove_sighting(transaction, content, version);
    }
  }
  for (const auto& [place, ids] : outside_) clear(editor, place, versions_at(index_, place));
  for (const Bridge& bridge : bridges_)
    put_move(transaction, bridge.from, {.id = bridge.source}, bridge.to, {.id = bridge.arrival});
  for (const FolderId& folder : folders) {
    for_each_name(index_, folder, [&](ByteView name, const std::vector<Version>& versions) {
      clear(editor, {folder, Bytes(name)}, versions);
    });
    // A folder keeps a position, in case another device is adding to it.
    const FolderId parent = position_of(index_, folder).value_or(Position()).place.folder;
    put_position(transaction, folder,
                 {parent, Bytes(kShreddedFolderName) + to_hex(random_bytes(4))});
  }
}

// A name is erased unless another file's history needs it. Then what goes is hollowed.
void ShredTarget::clear(Editor& editor, const NameKey& place,
                        const std::vector<Version>& versions) const {
  Index::Transaction& transaction = editor.transaction();
  if (std::ranges::none_of(versions, [&](const Version& one) { return stays(place, one); })) {
    for (const Version& version : versions) {
      remove_moves(transaction, version);
      erase_version(transaction, place, version.id);
    }
    return;
  }
  // This tells `put` which device has taken the file away.
  if (Slot slot(index_, place, versions); slot.current() != nullptr && goes(place, *slot.current()))
    editor.add(slot, {.attributes = {.mode = 0}, .placeholder = true});
  for (const Version& version : versions) {
    if (is_taken(place, version.id)) remove_moves(transaction, version);
    if (!goes(place, version) || is_hollow(version)) continue;
    if (version.type == EntryType::folder || version.type == EntryType::symlink)
      shred_content(transaction, trace_of(version));
    hollow_version(transaction, place, version);
  }
}

}  // namespace strew
