#include "vault/share/sweep.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "vault/core/vault_core.h"
#include "vault/share/mailboxes.h"
#include "vault/share/revise.h"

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

  bool covers(const ShardId& id) const {
    return belongs_to(id, share) && revision_of(id) <= up_to_revision;
  }
};

class Sweeper {
 public:
  Sweeper(Vault& vault, const std::set<ShareId>& shares) : vault_(vault), present_(vault) {
    for (const ShareId& id : shares) {
      Claim& claim = claims_.emplace_back(Claim{id});
      const std::optional<ShareRecord> record = find_share_record(vault, id);
      if (!record) continue;
      claim.up_to_revision = record->share.revision;
      for (const Bytes& revision : record->revisions) {
        const ShareCopy copy = load_copy(vault, id, revision);
        claim.kept.merge(copy.objects());
        claim.is_misplaced = is_misplaced(copy.manifest, present_.places());
      }
    }
  }

  Pending sweep_present() {
    remains_ = present_.remove([this](const ShardId& id) { return is_garbage(id); });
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
    const auto is_duplicate = [&](const ShardId& id) {
      return has_moved(id) || mailboxes.contains(id);
    };
    const auto holds = [&left](const auto& is_sought) {
      return std::ranges::any_of(left, [&](const auto& object) { return is_sought(object.first); });
    };
    if (holds(is_duplicate) && remains_.failures.empty()) {
      if (is_a_present_folder(former)) return true;
      left = remove_from(former, is_duplicate);
    }
    const std::vector<ShareCells> shares = all_share_cells(core_of(vault_).index);
    return !holds([&](const ShardId& id) {
      return mailboxes.contains(id) || std::ranges::any_of(shares, [&](const ShareCells& one) {
               return belongs_to(id, one.id);
             });
    });
  }

 private:
  static SharedFolders::Objects remove_from(SharedFolders& folder,
                                            const std::function<bool(const ShardId&)>& is_doomed) {
    SharedFolders::Remains remains = folder.remove(is_doomed);
    if (!remains.failures.empty()) throw Error(remains.failures.begin()->second);
    return std::move(remains.listings.begin()->second);
  }

  bool is_garbage(const ShardId& id) const {
    return std::ranges::any_of(
        claims_, [&](const Claim& claim) { return claim.covers(id) && !claim.kept.contains(id); });
  }

  /// Whether recipients find the object in a present place.
  bool has_moved(const ShardId& id) const {
    return std::ranges::any_of(
               claims_,
               [&](const Claim& claim) { return claim.covers(id) && !claim.is_misplaced; }) &&
           std::ranges::any_of(remains_.listings,
                               [&](const auto& listing) { return listing.second.contains(id); });
  }

  /// Two addresses may lead to one folder, so this is judged by effect.
  bool is_a_present_folder(SharedFolders& former) {
    const auto probe = random_id<ShardId>();
    const auto is_probe = [&probe](const ShardId& id) { return id == probe; };
    const size_t holders = present_.put(present_.pool().everyone(), probe, "probe").size();
    const std::map<AccountId, SharedFolders::Objects> seen = former.list();
    present_.remove(is_probe);
    if (holders < present_.places().size() || seen.empty()) {
      throw Error(Fault::unreachable,
                  "it could not be told apart from the folders that are in use");
    }
    return seen.begin()->second.contains(probe);
  }

  Vault& vault_;
  SharedFolders present_;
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
