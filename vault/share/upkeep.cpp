#include "vault/share/upkeep.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cloud/shared_folder.h"
#include "vault/core/vault_core.h"
#include "vault/share/revise.h"
#include "vault/share/selection.h"

namespace strew {
namespace {

/// Which of a share's objects are still wanted.
struct Claim {
  ShareId share;
  /// Later revisions may be under way on another device.
  uint32_t up_to_revision = UINT32_MAX;
  std::set<ShardId> kept;

  bool gives_up(const ShardId& id) const {
    return belongs_to(id, share) && revision_of(id) <= up_to_revision && !kept.contains(id);
  }
};

/// Ends what this device began and never completed, and what other devices added to ended shares.
void close_loose_ends(Vault& vault) {
  bool changed = false;
  {
    Index::Transaction transaction(core_of(vault).index);
    for (const ShareCells& cells : all_share_cells(core_of(vault).index)) {
      const bool loose = cells.terms.empty()
                             ? !cells.revisions.empty() || !cells.recipients.empty()
                             : cells.revisions.empty() &&
                                   find_share_record(vault, cells.id)->maker == vault.device();
      if (loose) drop_share(transaction, cells.id);
      changed = changed || loose;
    }
    transaction.commit();
  }
  if (changed) vault.commit();
}

std::vector<Claim> claims_of(const Vault& vault) {
  std::vector<Claim> claims;
  for (const ShareId& id : ended_shares(vault)) claims.push_back({id});
  for (const ShareRecord& record : share_records(vault)) {
    Claim& claim = claims.emplace_back(Claim{record.share.id, record.share.revision});
    for (const Bytes& revision : record.revisions) {
      claim.kept.merge(load_copy(vault, record.share.id, revision).objects());
    }
  }
  return claims;
}

bool holds_any(const Vault& vault, const ShareRecord& record, const std::set<ContentId>& contents) {
  const auto is_sought = [&](const ContentId& id) { return !id.is_nil() && contents.contains(id); };
  return std::ranges::any_of(record.revisions, [&](const Bytes& revision) {
    const ShareCopy copy = load_copy(vault, record.share.id, revision);
    return std::ranges::any_of(copy.former, is_sought) ||
           std::ranges::any_of(copy.manifest.entries, is_sought, &SharedEntry::content);
  });
}

void warn_of(Vault& vault, const Share& share, std::string_view outcome, const Error& error) {
  core_of(vault).reporter.warn(
      error.within(fmt::format("the share of {} {}", quote(share.path.text()), outcome)));
}

/// Returns whether the share could go on without `contents`.
bool drop_files(Vault& vault, SharedFolders& folders, const ShareRecord& record,
                const std::set<ContentId>& contents, ShareChanges& changes) {
  if (record.share.kind != ShareKind::friends || !record.share.is_folder) return false;
  try {
    CopyOrder order{select_entries(vault, record.share.path, contents).entries, true};
    if (order.entries.empty()) return false;
    changes.renewed.push_back(
        revise_share(vault, folders, record, std::move(order), changes.unswept));
    return true;
  } catch (const Error& error) {
    warn_of(vault, record.share, "is ended, as it could not drop the files", error);
    return false;
  }
}

bool is_misplaced(const Share& share, const Manifest& manifest, const SharedFolders& folders) {
  const auto still_holds = [&](const auto& source) {
    return std::ranges::any_of(folders.places(), [&](const ShareAccount& place) {
      return place.account.id == source.first && place.source == source.second;
    });
  };
  if (!std::ranges::all_of(manifest.sources, still_holds)) return true;
  // More parity is not worth breaking a link for.
  return share.kind != ShareKind::link &&
         std::ranges::any_of(manifest.packs, [&](const auto& pack) {
           return pack.second.parity_shards() < folders.parity();
         });
}

}  // namespace

ShareSweep sweep_shares(Vault& vault) {
  if (vault.read_only() || all_share_cells(core_of(vault).index).empty()) return {};
  const File lock = lock_shares(vault);
  close_loose_ends(vault);
  const std::vector<Claim> claims = claims_of(vault);
  return SharedFolders(vault).remove([&](const ShardId& id) {
    return std::ranges::any_of(claims, [&](const Claim& claim) { return claim.gives_up(id); });
  });
}

std::vector<Share> shares_holding(const Vault& vault, const std::set<ContentId>& contents) {
  std::vector<Share> shares;
  for (ShareRecord& record : share_records(vault)) {
    if (holds_any(vault, record, contents)) shares.push_back(std::move(record.share));
  }
  return shares;
}

ShareChanges end_shares_holding(Vault& vault, const std::set<ContentId>& contents) {
  ShareChanges changes;
  if (share_records(vault).empty()) return changes;
  vault.require_writable();
  const File lock = lock_shares(vault);
  SharedFolders folders(vault);
  for (const ShareRecord& record : share_records(vault)) {
    if (!holds_any(vault, record, contents)) continue;
    if (drop_files(vault, folders, record, contents, changes)) continue;
    destroy_share(vault, folders, record.share.id, changes.unswept);
    changes.ended.push_back(record.share);
  }
  return changes;
}

ShareChanges replace_shares(Vault& vault, const Operation& operation) {
  ShareChanges changes;
  if (vault.read_only() || share_records(vault).empty()) return changes;
  const File lock = lock_shares(vault);
  SharedFolders folders(vault);
  for (const ShareRecord& record : share_records(vault)) {
    if (record.revisions.empty()) continue;
    try {
      Manifest manifest = current_copy(vault, record).manifest;
      if (!is_misplaced(record.share, manifest, folders)) continue;
      CopyOrder order{.entries = std::move(manifest.entries), .operation = operation};
      changes.renewed.push_back(
          revise_share(vault, folders, record, std::move(order), changes.unswept));
    } catch (const Error& error) {
      warn_of(vault, record.share, "was not moved to the accounts as they are now", error);
      changes.failed.push_back(record.share);
    }
  }
  return changes;
}

void clear_shared_folder(Vault& vault, const AccountSpec& account) {
  const std::vector<ShareCells> shares = all_share_cells(core_of(vault).index);
  if (shares.empty() || parse_address(account.url).read.empty()) return;
  const std::shared_ptr<Account> shared =
      open_shared_folder(account, core_of(vault).environment.clock);
  for (const auto& object : list_shared(*shared, {})) {
    const auto owns = [&](const ShareCells& share) { return belongs_to(object.first, share.id); };
    if (std::ranges::any_of(shares, owns)) shared->remove(object.first.hex(), {});
  }
}

}  // namespace strew
