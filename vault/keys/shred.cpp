#include "vault/keys/shred.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/text.h"
#include "index/roots/keyring.h"
#include "index/tables/tables.h"
#include "vault/api/accounts.h"
#include "vault/api/keys.h"
#include "vault/commit/publish.h"
#include "vault/core/vault_core.h"
#include "vault/names/editor.h"
#include "vault/names/purge.h"
#include "vault/share/records.h"
#include "vault/share/upkeep.h"

namespace strew {
namespace {

/// All that a shred of one path reaches. The index must not change while it lives.
class Target {
 public:
  Target(Index& index, const Path& path, Depth depth) : index_(index) {
    if (path.is_root())
      throw Error(Fault::invalid, "the vault's root cannot be shredded", "Name what is in it.");
    for (const Slot& slot : find(path)) gather(slot);
    if (depth == Depth::shallow && !folders.empty()) {
      throw Error(Fault::conflict, quote(path.text()) + " is, or once was, a folder",
                  NextStep::shred_content);
    }
    if (!folders.empty()) gather_nameless_folders();
    for (const ContentId& content : candidates_) judge(content);
  }

  ShredPlan plan(const Vault& vault) const {
    ShredPlan plan;
    for (const auto& [place, versions] : names) {
      const uint64_t before = plan.versions;
      for (const Version& version : versions) {
        if (version.type != EntryType::file && version.type != EntryType::symlink) continue;
        ++plan.versions;
        plan.bytes += version.size;
      }
      plan.files += plan.versions > before ? 1 : 0;
    }
    for (const auto& [content, place] : spared) plan.spared.push_back(path_of(index_, place));
    for (const NameKey& place : copies()) plan.copies.push_back(path_of(index_, place));
    plan.devices = list_devices(vault);
    std::erase_if(plan.devices, [](const Device& device) { return device.is_this; });
    return plan;
  }

  std::map<NameKey, std::vector<Version>> names;
  std::set<FolderId> folders;
  std::set<ContentId> contents;
  /// Contents that are current outside, and where.
  std::map<ContentId, NameKey> spared;
  /// The places outside whose history has some of `contents`.
  std::set<NameKey> elsewhere;

 private:
  /// The folders that have the slot's name, or had it until they were deleted or replaced. One that
  /// was moved out is no longer a part of this path.
  std::set<FolderId> folders_at(const Slot& slot) const {
    std::set<FolderId> found;
    for (const Version& version : slot.versions) {
      if (version.folder.is_nil()) continue;
      const std::optional<Position> position = position_of(index_, version.folder);
      if (position && position->place == slot.place) found.insert(version.folder);
    }
    return found;
  }

  /// A path has a history in each folder that its parent has been.
  std::vector<Slot> find(const Path& path) const {
    std::vector<Slot> slots;
    std::set<FolderId> parents{FolderId()};
    for (const Bytes& name : path.names()) {
      slots.clear();
      for (const FolderId& parent : std::exchange(parents, {})) {
        Slot slot = Slot::near(index_, {parent, name});
        parents.merge(folders_at(slot));
        if (!slot.versions.empty()) slots.push_back(std::move(slot));
      }
    }
    if (slots.empty()) throw not_found(path);
    return slots;
  }

  void gather(const Slot& slot) {
    names[slot.place] = slot.versions;
    for (const Version& version : slot.versions) {
      if (!version.content.is_nil()) candidates_.insert(version.content);
    }
    for (const FolderId& folder : folders_at(slot)) gather_folder(folder);
  }

  void gather_folder(const FolderId& folder) {
    if (!folders.insert(folder).second) return;
    for_each_name(index_, folder, [&](ByteView name, std::vector<Version>& versions) {
      gather({index_, {folder, Bytes(name)}, std::move(versions)});
    });
  }

  /// A shredded folder keeps only its position, and any history that another device was adding.
  void gather_nameless_folders() {
    std::map<FolderId, FolderId> parents;
    index_.for_each(key_of(Table::positions), [&](ByteView key, const Cell& /*cell*/) {
      const FolderId folder = FolderId::from_bytes(key.substr(1));
      if (const auto position = position_of(index_, folder))
        parents[folder] = position->place.folder;
    });
    for (size_t before = 0; before != folders.size();) {
      before = folders.size();
      for (const auto& [folder, parent] : parents) {
        if (folders.contains(parent)) gather_folder(folder);
      }
    }
  }

  void judge(const ContentId& content) {
    std::set<NameKey> outside;
    for (const auto& [version, place] : sightings_of(index_, content)) {
      if (names.contains(place)) continue;
      const Slot slot = Slot::at(index_, place);
      if (slot.current() != nullptr && slot.current()->content == content) spared[content] = place;
      outside.insert(place);
    }
    if (spared.contains(content)) return;
    contents.insert(content);
    elsewhere.merge(outside);
  }

  /// Where another content is: under its current name if it has one, else in its first history.
  std::optional<NameKey> whereabouts(const ContentId& content, const NameKey& birthplace) const {
    std::set<NameKey> places{birthplace};
    for (const auto& [version, place] : sightings_of(index_, content)) places.insert(place);
    std::optional<NameKey> found;
    for (const NameKey& place : places) {
      const Slot slot = Slot::at(index_, place);
      if (slot.current() != nullptr && slot.current()->content == content) return place;
      if (!found && std::ranges::count(slot.versions, content, &Version::content) > 0)
        found = place;
    }
    return found;
  }

  std::set<NameKey> copies() const {
    std::set<NameKey> places;
    std::vector<Chunk> chunks;
    for (const ContentId& content : contents)
      std::ranges::copy(listed_chunks(index_, content), std::back_inserter(chunks));
    for (const auto& [holder, birthplace] : holders_of(index_, chunks)) {
      if (candidates_.contains(holder)) continue;
      if (const std::optional<NameKey> place = whereabouts(holder, birthplace))
        places.insert(*place);
    }
    return places;
  }

  Index& index_;
  std::set<ContentId> candidates_;
};

void destroy(Index::Transaction& transaction, const Target& target) {
  Index& index = transaction.index();
  for (const ContentId& content : target.contents) {
    forget_content(index, content);
    shred_content(transaction, content);
  }
  // What is spared must no longer tell of the names that go.
  for (const auto& [content, place] : target.spared) {
    put_holder(transaction, content, listed_chunks(index, content), place);
    for (const auto& [version, sighted] : sightings_of(index, content)) {
      if (target.names.contains(sighted)) remove_sighting(transaction, content, version);
    }
  }
  for (const auto& [place, versions] : target.names) {
    for (const Version& version : versions) erase_version(transaction, place, version.id);
  }
  // A folder keeps a position, in case another device is adding to it.
  for (const FolderId& folder : target.folders) {
    const FolderId parent = position_of(index, folder).value_or(Position()).place.folder;
    put_position(transaction, folder, {parent, "shredded folder " + to_hex(random_bytes(4))});
  }
  for (const NameKey& place : target.elsewhere) purge_place(transaction, place);
  put_pending_shred(transaction, random_id<ShredId>(), index.device());
}

/// A share's record holds keys to its copy, so this comes before the root is replaced.
void end_shares(Vault& vault, const std::set<ContentId>& contents,
                std::vector<std::string>& names) {
  const ShareChanges changes = end_shares_holding(vault, contents);
  for (const std::vector<Share>* shares : {&changes.ended, &changes.renewed}) {
    for (const Share& share : *shares) names.push_back(share.path.text());
  }
  for (const std::string& account : changes.unswept) {
    core_of(vault).reporter.warn(
        {"account " + quote(account) + " may still hold a shared copy", NextStep::sync_when_back});
  }
}

std::set<ContentId> contents_at(Index& index, const Path& path, Depth depth) {
  return index.read_together([&] { return Target(index, path, depth).contents; });
}

}  // namespace

ShredPlan plan_shred(const Vault& vault, const Path& path, Depth depth) {
  Index& index = core_of(vault).index;
  return index.read_together([&] {
    const Target target(index, path, depth);
    ShredPlan plan = target.plan(vault);
    for (const Share& share : shares_holding(vault, target.contents))
      plan.shares.push_back(share.path.text());
    return plan;
  });
}

ShredResult shred(const Change& change, const Path& path, Depth depth) {
  Vault& vault = change.vault();
  VaultCore& core = core_of(vault);
  const Keyring ring = Keyring::load(*core.home);
  ShredResult result;
  if (const SecretId& secret = ring.newest().terms.secret; !secret.is_nil()) {
    find_secret(ring.key_file, secret);
    result.key_file = ring.key_file;
  }
  end_shares(vault, contents_at(core.index, path, depth), result.shares);
  {
    Editor editor(vault);
    const Target target(core.index, path, depth);
    result.done = target.plan(vault);
    destroy(editor.transaction(), target);
    editor.commit();
  }
  result.pending = vault.commit();
  if (end_shredded_shares(vault)) result.pending = vault.commit();
  core.home->scrub();
  return result;
}

bool end_shredded_shares(Vault& vault) {
  Index& index = core_of(vault).index;
  if (share_records(vault).empty()) return false;
  std::vector<std::string> names;
  end_shares(vault, shredded_contents(index), names);
  if (names.empty()) return false;
  Index::Transaction transaction(index);
  put_pending_shred(transaction, random_id<ShredId>(), index.device());
  transaction.commit();
  return true;
}

}  // namespace strew
