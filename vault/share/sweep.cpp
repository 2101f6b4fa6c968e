#include "vault/share/sweep.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "vault/core/vault_core.h"
#include "vault/share/mailboxes.h"
#include "vault/share/placement.h"
#include "vault/share/web/viewers.h"

namespace strew {
namespace {

/// Which of a share's objects are still wanted.
struct Claim {
  ShareId share;
  /// Later revisions may be under way on another device.
  uint32_t up_to_revision = UINT32_MAX;
  std::set<ShardId> kept;
  /// Recipients may still read it from a former place.
  bool is_misplaced = false;
  /// The accounts that a link for browsers does without.
  std::set<AccountId> lost;

  bool covers(const ShardId& id) const {
    return belongs_to(id, share) && revision_of(id) <= up_to_revision;
  }
};

/// Those whose copies also lie on accounts that have no read access.
std::set<ShareId> unread_among(const Vault& vault, const std::set<ShareId>& shares) {
  std::set<ShareId> unread = unread_copies(core_of(vault).index);
  std::erase_if(unread, [&](const ShareId& id) { return !shares.contains(id); });
  return unread;
}

class Sweeper {
 public:
  Sweeper(Vault& vault, const std::set<ShareId>& shares)
      : vault_(vault),
        unread_shares_(unread_among(vault, shares)),
        present_(vault),
        unread_(vault,
                unread_shares_.empty() ? std::vector<ShareAccount>() : unread_accounts(vault)) {
    for (const ShareId& id : shares) {
      Claim& claim = claims_.emplace_back(Claim{id});
      const std::optional<ShareRecord> record = find_share_record(vault, id);
      if (!record) continue;
      claim.up_to_revision = record->share.revision;
      for (const Bytes& revision : record->revisions) {
        claim.kept.merge(load_copy(vault, id, revision).objects());
      }
      if (record->revisions.empty()) continue;
      const std::vector<ShareAccount> places = places_open_to(vault, *record);
      claim.is_misplaced = is_misplaced(vault, *record, places);
      claim.lost = lost_sources(record->placement.sources, places);
    }
  }

  Pending sweep_present() {
    const auto is_doomed = [this](const ShardId& id) { return is_garbage(id); };
    remains_ = present_.remove(is_doomed);
    if (!unread_shares_.empty()) {
      SharedFolders::Remains more = unread_.remove(is_doomed);
      remains_.listings.merge(more.listings);
      remains_.failures.merge(more.failures);
    }
    if (remains_.failures.empty()) return std::nullopt;
    const auto& [account, error] = *remains_.failures.begin();
    return Error(
        error.fault(),
        fmt::format("account {} is away or refuses to delete ({})", quote(account), error.what()),
        error.fault() == Fault::unreachable ? Advice(NextStep::sync_when_back)
                                            : error.advice().then(NextStep::sync));
  }

  /// Returns whether it is done with. Throws if it is out of reach.
  bool sweep_former(const AccountRecord& stored) {
    SharedFolders former(vault_, {former_share_account(vault_, stored)});
    SharedFolders::Objects left =
        remove_from(former, [this](const ShardId& id) { return is_garbage(id); });
    const std::set<MailboxName> mailboxes = mailboxes_to_sweep(vault_, stored);
    const auto holds = [&left](const auto& is_sought) {
      return std::ranges::any_of(left, [&](const auto& object) { return is_sought(object.first); });
    };
    // A folder that has only lost its read access still holds what the owner's machine reads.
    const auto is_unread = [this](const ShardId& id) {
      return is_claimed(
          id, [this](const Claim& claim) { return unread_shares_.contains(claim.share); });
    };
    const bool is_in_use = holds(is_unread) && is_one_of(unread_, former);
    const auto stays = [&](const ShardId& id) { return is_in_use && is_unread(id); };
    const auto is_duplicate = [&](const ShardId& id) {
      return !stays(id) && (has_moved(id, stored.id) || mailboxes.contains(id));
    };
    if (holds(is_duplicate) && remains_.failures.empty()) {
      if (is_one_of(present_, former)) return true;
      left = remove_from(former, is_duplicate);
    }
    const std::vector<ShareCells> shares = all_share_cells(core_of(vault_).index);
    const auto is_left = [&](const ShardId& id) {
      const auto has_it = [&](const ShareCells& one) { return belongs_to(id, one.id); };
      return !stays(id) && (mailboxes.contains(id) || std::ranges::any_of(shares, has_it));
    };
    if (holds(is_left)) return false;
    const std::set<std::string> viewers = viewer_files_in(vault_, former);
    if (!viewers.empty() && !is_one_of(present_, former)) remove_viewer_files(former, viewers);
    return true;
  }

 private:
  static SharedFolders::Objects remove_from(SharedFolders& folder,
                                            const std::function<bool(const ShardId&)>& is_doomed) {
    SharedFolders::Remains remains = folder.remove(is_doomed);
    if (!remains.failures.empty()) throw Error(remains.failures.begin()->second);
    return std::move(remains.listings.begin()->second);
  }

  bool is_claimed(const ShardId& id, const std::function<bool(const Claim&)>& is_such) const {
    return std::ranges::any_of(
        claims_, [&](const Claim& claim) { return claim.covers(id) && is_such(claim); });
  }

  bool is_garbage(const ShardId& id) const {
    return is_claimed(id, [&](const Claim& claim) { return !claim.kept.contains(id); });
  }

  /// Whether recipients find the object in a present place, or do without its former account.
  bool has_moved(const ShardId& id, const AccountId& account) const {
    const auto has_it = [&](const auto& listing) { return listing.second.contains(id); };
    return is_claimed(id, [&](const Claim& claim) {
      return !claim.is_misplaced &&
             (claim.lost.contains(account) || std::ranges::any_of(remains_.listings, has_it));
    });
  }

  /// Two addresses may lead to one folder, so this is judged by effect.
  static bool is_one_of(SharedFolders& folders, SharedFolders& former) {
    const auto probe = random_id<ShardId>();
    const auto is_probe = [&probe](const ShardId& id) { return id == probe; };
    const size_t holders = folders.put(folders.pool().everyone(), probe, "probe").size();
    const std::map<AccountId, SharedFolders::Objects> seen = former.list();
    folders.remove(is_probe);
    if (holders < folders.places().size() || seen.empty()) {
      throw Error(Fault::unreachable,
                  "it could not be told apart from the folders that are in use");
    }
    return seen.begin()->second.contains(probe);
  }

  Vault& vault_;
  const std::set<ShareId> unread_shares_;
  SharedFolders present_;
  SharedFolders unread_;
  std::vector<Claim> claims_;
  SharedFolders::Remains remains_;
};

}  // namespace

Swept sweep_copies(Vault& vault, const std::set<ShareId>& shares,
                   const std::map<FormerPlaceId, AccountRecord>& former) {
  Sweeper sweeper(vault, shares);
  Swept swept{sweeper.sweep_present()};
  for (const auto& [id, account] : former) {
    try {
      if (sweeper.sweep_former(account)) swept.emptied.insert(id);
    } catch (const Error& error) {
      const std::string& name = account.spec.name;
      swept.former_failures.emplace(
          id, Error(error.fault(),
                    fmt::format("the former shared folder of account {} was not emptied ({})",
                                quote(name), error.what()),
                    Advice(NextStep::sync_when_back)
                        .then(Advice::about(NextStep::forget_account, name))));
    }
  }
  return swept;
}

}  // namespace strew
