#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "index/tables/forgetting.h"
#include "index/tables/tables.h"
#include "vault/core/vault_core.h"
#include "vault/names/lineage.h"
#include "vault/names/slot.h"
#include "vault/share/revise.h"
#include "vault/share/settle.h"
#include "vault/share/upkeep.h"

// What a shred does to shares.
namespace strew {
namespace {

/// Finds the names in a copy that a shred has reached. Only a shred takes all versions from a name.
class NameCheck {
 public:
  NameCheck(Index& index, const Doomed& doomed) : index_(index), doomed_(doomed) {}

  /// Judges the folders and symlinks, which have no content to be known by. `top` are the folders
  /// that the copy's top may have been made of.
  bool finds_any(const std::vector<SharedEntry>& entries, std::set<FolderId> top) const {
    std::map<size_t, std::set<FolderId>> folders{{0, std::move(top)}};
    for (size_t number = 1; number < entries.size(); ++number) {
      const SharedEntry& entry = entries[number];
      if (entry.type == EntryType::file) continue;
      bool is_known = false;
      for (const FolderId& parent : folders[entry.parent]) {
        const Slot slot = Slot::near(index_, {parent, entry.name});
        if (slot.count == 0 || is_doomed(slot.place)) continue;
        is_known = true;
        if (entry.type == EntryType::folder)
          folders[number].insert(slot.folders.begin(), slot.folders.end());
      }
      if (!is_known) return true;
    }
    return false;
  }

 private:
  bool is_doomed(const NameKey& place) const {
    return doomed_.path && to_nfc(place.name) == to_nfc(doomed_.path->name()) &&
           lies_in(path_of(index_, place), *doomed_.path);
  }

  Index& index_;
  const Doomed& doomed_;
};

/// Whether it is a folder or symlink, or was a symlink until its history was dropped.
bool has_no_content(const Version& version) {
  return version.type == EntryType::folder || version.type == EntryType::symlink ||
         (is_hollow(version) && version.content.view() == version.id.view());
}

/// Whether a folder or symlink that was ever below `folders` lay in `doomed`, or has gone there.
bool has_ever_shown(Index& index, std::set<FolderId> folders, const Path& doomed) {
  Lineage lineage(index);
  std::vector<FolderId> open(folders.begin(), folders.end());
  const auto is_doomed = [&](const Lineage::Node& node) {
    if (!has_no_content(node.version)) return false;
    const FolderId& inner = node.version.folder;
    if (!inner.is_nil() && folders.insert(inner).second) open.push_back(inner);
    const NameKey now = inner.is_nil() ? *lineage.end_of(node).place
                                       : position_of(index, inner).value_or(Position()).place;
    return lies_in(path_of(index, *node.place), doomed) || lies_in(path_of(index, now), doomed);
  };
  bool found = false;
  while (!found && !open.empty()) {
    const FolderId folder = open.back();
    open.pop_back();
    for_each_name(index, folder, [&](ByteView name, std::vector<Version>& versions) {
      if (found || std::ranges::none_of(versions, has_no_content)) return;
      lineage.trim();
      found =
          std::ranges::any_of(lineage.at({folder, Bytes(name)}, std::move(versions)), is_doomed);
    });
  }
  return found;
}

/// Of such a revision the index knows only the files' contents.
bool keeps_earlier_revision(Index& index, const ShareId& share) {
  return std::ranges::any_of(debts_of(index), [&share](const Debt& debt) {
    return debt.share == share && debt.kind == Debt::Kind::leftovers && debt.revision > 0;
  });
}

enum class Reach { nothing, a_part, all };

Reach reach_of(const Vault& vault, const ShareRecord& record, const Doomed& doomed) {
  if (record.revisions.empty()) return Reach::nothing;
  Index& index = core_of(vault).index;
  const bool has_shreds = doomed.path || !index.scan(key_of(Table::erased), {}, 1).empty();
  std::set<FolderId> top;
  // A snapshot of one file is known by its content alone.
  if (has_shreds && (record.follows() || record.share.is_folder)) {
    const Traced traced = trace(vault, record);
    const Path path = traced.path.value_or(record.share.path);
    if (traced.is_shredded || (doomed.path && lies_in(path, *doomed.path))) return Reach::all;
    top = record.anchor && traced.anchor.type == Anchor::Type::folder
              ? std::set{traced.anchor.place.folder}
              : folders_ever_at(index, record.share.path, true);
  }
  const auto is_sought = [&](const ContentId& id) {
    return !id.is_nil() && doomed.contents.contains(id);
  };
  const auto holds_any = [&](const Bytes& revision) {
    const ShareCopy copy = load_copy(vault, record.share.id, revision);
    return std::ranges::any_of(copy.former, is_sought) ||
           std::ranges::any_of(copy.manifest.entries, is_sought, &SharedEntry::content) ||
           (has_shreds && NameCheck(index, doomed).finds_any(copy.manifest.entries, top));
  };
  const bool goes_on = record.follows() && record.share.is_folder;
  if (std::ranges::any_of(record.revisions, holds_any)) return goes_on ? Reach::a_part : Reach::all;
  return goes_on && doomed.path && keeps_earlier_revision(index, record.share.id) &&
                 has_ever_shown(index, top, *doomed.path)
             ? Reach::a_part
             : Reach::nothing;
}

/// Returns whether the share could go on without what is doomed.
bool drop_files(Vault& vault, const ShareRecord& record, const Doomed& doomed) {
  try {
    CopyOrder order = order_from_files(vault, record, doomed);
    order.purge = order.revokes = true;
    revise_share(vault, record, std::move(order));
    return true;
  } catch (const Error& error) {
    core_of(vault).reporter.warn(
        error.within(fmt::format("the share of {} is ended, as it could not drop the files",
                                 quote(record.share.path.text()))));
    return false;
  }
}

/// A debt may stay open for long, and must not keep a name that is shredded.
void blank_paths_of_debts(Index& index, const Path& shredded) {
  Index::Transaction transaction(index);
  for (const Debt& debt : debts_of(index)) {
    if (debt.path.empty()) continue;
    const Path path = Path::parse(debt.path);
    // A name without any version was an earlier one of what is shredded.
    if (lies_in(path, shredded) || (!path.is_root() && places_of(index, path, true).empty()))
      blank_path(transaction, debt);
  }
  transaction.commit();
}

}  // namespace

std::vector<Share> shares_holding(const Vault& vault, const std::set<ContentId>& contents,
                                  const std::optional<Path>& shredding) {
  const Doomed doomed{contents, shredding};
  std::vector<Share> shares;
  for (ShareRecord& record : share_records(vault)) {
    if (reach_of(vault, record, doomed) != Reach::nothing)
      shares.push_back(std::move(record.share));
  }
  return shares;
}

ShareChanges end_shares_holding(Vault& vault, const std::set<ContentId>& contents,
                                const std::optional<Path>& shredding) {
  vault.require_writable();
  const File lock = lock_shares(vault);
  const Doomed doomed{contents, shredding};
  ShareChanges changes{.ended = follow_subjects(vault)};
  for (const ShareRecord& record : share_records(vault)) {
    const Reach reach = reach_of(vault, record, doomed);
    if (reach == Reach::nothing) continue;
    if (reach == Reach::a_part && drop_files(vault, record, doomed)) {
      changes.renewed.push_back(find_share(vault, record.share.id).value_or(record.share));
    } else {
      record_end(vault, record, true);
      changes.ended.push_back(record.share);
    }
  }
  if (shredding) blank_paths_of_debts(core_of(vault).index, *shredding);
  return changes;
}

Pending delete_old_copies(Vault& vault, const ShareChanges& changes,
                          const std::optional<Path>& shredded) {
  std::set<ShareId> ids;
  for (const Share& share : changes.ended) ids.insert(share.id);
  for (const Share& share : changes.renewed) ids.insert(share.id);
  if (shredded) {
    Index& index = core_of(vault).index;
    blank_paths_of_debts(index, *shredded);
    // A share that ended earlier may still have a copy too.
    for (const Debt& debt : debts_of(index)) {
      if (debt.kind == Debt::Kind::revoking &&
          (debt.path.empty() || lies_in(*shredded, Path::parse(debt.path))))
        ids.insert(debt.share);
    }
  }
  if (ids.empty()) return std::nullopt;
  const File lock = lock_shares(vault);
  settle_locked(vault, {});
  for (const Debt& debt : debts_of(core_of(vault).index)) {
    if (debt.kind == Debt::Kind::revoking && ids.contains(debt.share))
      return first_pending(vault, {debt.share});
  }
  return std::nullopt;
}

}  // namespace strew
