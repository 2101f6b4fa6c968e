#include "vault/share/settle.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "vault/api/records.h"
#include "vault/core/change.h"
#include "vault/core/vault_core.h"
#include "vault/share/access/grants.h"
#include "vault/share/direct/direct_revision.h"
#include "vault/share/mailboxes.h"
#include "vault/share/obstacles.h"
#include "vault/share/placement.h"
#include "vault/share/revise.h"
#include "vault/share/sweep.h"
#include "vault/share/upkeep.h"

namespace strew {
namespace {

/// How often other devices' changes may make it start again.
constexpr int kMostSettlingRounds = 5;
/// A device that began to mend longer ago than this is taken to have stopped.
constexpr int64_t kLongestMending = 3600;

/// All that the index says about sharing, at one moment.
struct ShareView {
  explicit ShareView(const Vault& vault) {
    Index& index = core_of(vault).index;
    digest = index.read_together([&] {
      debts = debts_of(index);
      former = former_places(index);
      shares = list_shares(vault);
      ended = ended_shares(vault);
      RecordWriter all;
      for (const ShareCells& cells : all_share_cells(index)) {
        all.id(cells.id).number(cells.terms.empty() ? 0 : 1).id(cells.removals);
        for (const Bytes& recipient : cells.recipients) all.bytes(recipient);
        for (const auto& [name, summary] : cells.revisions) all.bytes(name);
      }
      for (const Debt& debt : debts) all.id(debt.share).id(debt.device).number(debt.stamp.counter);
      for (const auto& [id, account] : former) all.id(id);
      for (const AccountRecord& account : accounts_of(index)) all.bytes(account.encode());
      for (const Recipient& recipient : former_friends(vault)) all.bytes(recipient);
      return sha256(all.finish());
    });
  }

  std::set<ShareId> owing(Debt::Kind kind) const {
    std::set<ShareId> ids;
    for (const Debt& debt : debts) {
      if (debt.kind == kind) ids.insert(debt.share);
    }
    return ids;
  }

  std::set<ShareId> all_ids() const {
    std::set<ShareId> ids(ended.begin(), ended.end());
    for (const Share& share : shares) ids.insert(share.id);
    return ids;
  }

  std::vector<Debt> debts;
  std::map<FormerPlaceId, AccountRecord> former;
  std::vector<Share> shares;
  std::vector<ShareId> ended;
  Digest digest;
};

/// Nothing is announced, deleted or cleared but from a view that was taken before a merge, and that
/// the merge has left as it was. All that such a view shows was written before the merge began, so
/// the merge would have brought any revocation that was acknowledged before that.
class Settlement {
 public:
  Settlement(Vault& vault, const SettlePlan& plan)
      : vault_(vault),
        index_(core_of(vault).index),
        plan_(plan),
        view_(vault),
        obstacles_(Obstacles::load(index_.home())) {}

  ShareChanges run() {
    obstacles_.forget(Step::revoking);
    if (plan_.announce) obstacles_.forget(Step::announcing);
    if (plan_.copies == SettlePlan::Copies::outdated) obstacles_.forget(Step::copying);
    try {
      // No other device can put an expiry off, so this need not wait for a quorum.
      end_expired();
      merge();
      for (int round = 0; !attempt(round == 0); ++round) {
        if (round + 1 < kMostSettlingRounds) continue;
        throw Error(Fault::unreachable, "other devices keep changing the shares");
      }
    } catch (const Error& error) {
      if (error.fault() == Fault::cancelled) throw;
      give_up(error);
    }
    obstacles_.save(index_.home());
    for (const ShareId& id : renewed_) {
      if (std::optional<Share> share = find_share(vault_, id))
        changes_.renewed.push_back(*std::move(share));
    }
    return std::move(changes_);
  }

 private:
  using Step = Obstacles::Step;

  void merge() {
    view_ = ShareView(vault_);
    meet_other_devices(vault_);
  }

  bool is_view_current() const { return ShareView(vault_).digest == view_.digest; }

  /// Returns false if another device's change has come between.
  bool attempt(bool is_first) {
    if (!vault_.read_only()) revise(is_first);
    if (!is_view_current()) {
      merge();
      if (!is_view_current()) return false;
    }
    if (vault_.read_only()) return announce(is_first);
    swept_.clear();
    paid_.clear();
    emptied_.clear();
    sweep(view_.owing(Debt::Kind::revoking), true);
    if (!announce(is_first)) return false;
    sweep(shares_to_tidy(), false);
    clear_what_is_done();
    return true;
  }

  void note_failure(const ShareId& id, Step step, bool is_about_debt, const Error& error) {
    const uint32_t revision = find_share(vault_, id).value_or(Share()).revision;
    obstacles_.by_share.insert_or_assign({id, step},
                                         Obstacles::Obstacle{revision, is_about_debt, error});
    if (!changes_.pending) changes_.pending = error;
  }

  // The wish and the copies.

  void end_expired() {
    if (vault_.read_only()) return;
    std::ranges::move(end_expired_links(vault_), std::back_inserter(changes_.ended));
  }

  void revise(bool is_first) {
    end_expired();
    close_loose_ends();
    take_over_debts();
    std::ranges::move(follow_subjects(vault_), std::back_inserter(changes_.ended));
    const std::set<Recipient> former = former_friends(vault_);
    for (const ShareRecord& record : share_records(vault_)) {
      // Two devices may each have removed one of the last two recipients, which ends it too.
      if (record.follows()) record_removal(vault_, record, former);
    }
    const ShareView now(vault_);
    const bool may_have_moved = plan_.extent == Settle::everything || !now.former.empty() ||
                                std::ranges::any_of(now.debts, is_on_changed_places());
    for (const ShareRecord& record : share_records(vault_)) {
      if (record.revisions.empty() ||
          std::ranges::count(changes_.failed, record.share.id, &Share::id) > 0) {
        continue;
      }
      try {
        if (std::optional<CopyOrder> order = due_order(record, is_first, may_have_moved)) {
          copy_anew(record, *std::move(order));
        }
      } catch (const Error& error) {
        throw_if_stopped(plan_.operation.stop);
        changes_.failed.push_back(record.share);
        note_failure(record.share.id, Step::copying, false, error);
      }
    }
  }

  std::function<bool(const Debt&)> is_on_changed_places() const {
    return [accounts = accounts_of(index_)](const Debt& debt) {
      return std::ranges::any_of(debt.places, [&](const AccountRecord& place) {
        return std::ranges::count(accounts, place) == 0;
      });
    };
  }

  /// Only the first round follows the files, which may never stop changing.
  std::optional<CopyOrder> due_order(const ShareRecord& record, bool is_first,
                                     bool may_have_moved) {
    if (plan_.copies != SettlePlan::Copies::no_others && record.share.is_announced() &&
        names_other_networks(vault_, record.share)) {
      return order_as_shown(vault_, record);
    }
    const bool looks = may_have_moved || was_failing_.contains(record.share.id);
    if (plan_.copies != SettlePlan::Copies::no_others && looks) {
      if (must_move(record, is_first)) return order_as_shown(vault_, record);
    }
    const bool follows =
        is_first && plan_.copies == SettlePlan::Copies::outdated && record.follows();
    if (!follows && !record.needs_successor()) return std::nullopt;
    CopyOrder order = order_from_files(vault_, record);
    if (!is_due(record, order)) return std::nullopt;
    return order;
  }

  bool must_move(const ShareRecord& record, bool is_first) const {
    const std::vector<ShareAccount> places = places_open_to(vault_, record);
    if (is_misplaced(vault_, record, places)) return true;
    const size_t parity = share_parity(vault_, places.size());
    // More parity is not worth breaking a link for.
    return is_first && plan_.copies == SettlePlan::Copies::moved && record.share.is_announced() &&
           std::ranges::any_of(current_copy(vault_, record).manifest.packs, [&](const auto& pack) {
             return pack.second.parity_shards() < parity;
           });
  }

  void copy_anew(const ShareRecord& record, CopyOrder order) {
    order.operation = plan_.operation;
    revise_share(vault_, record, std::move(order));
    renewed_.insert(record.share.id);
  }

  /// Ends what this device began and never completed, and what other devices added to ended shares.
  void close_loose_ends() {
    Index::Transaction transaction(index_);
    for (const ShareCells& cells : all_share_cells(index_)) {
      if (cells.terms.empty()) {
        if (!cells.revisions.empty() || !cells.recipients.empty())
          drop_share(transaction, cells.id);
        continue;
      }
      const std::optional<ShareRecord> begun =
          cells.revisions.empty() ? find_share_record(vault_, cells.id) : std::nullopt;
      if (!begun || begun->share.maker != vault_.device()) continue;
      drop_share(transaction, cells.id);
      put_debt(transaction, debt_for(vault_, *begun, Debt::Kind::leftovers));
    }
    transaction.commit();
  }

  /// Remembers the places that a device wrote to while another gave them up, and turns mending that
  /// is over into the deleting that it may call for.
  void take_over_debts() {
    const Timestamp now = vault_.environment().clock.now();
    Index::Transaction transaction(index_);
    std::vector<AccountRecord> known = accounts_of(index_);
    const size_t present = known.size();
    std::vector<Debt> successors;
    for (Debt& debt : debts_of(index_)) {
      const bool is_mending = debt.kind == Debt::Kind::mending;
      if (is_mending && debt.device != vault_.device() &&
          now.seconds - debt.time.seconds < kLongestMending)
        continue;
      const size_t given_up = std::erase_if(debt.places, [&](const AccountRecord& place) {
        const auto same = std::ranges::find_if(
            known, [&](const AccountRecord& one) { return has_same_shared_folder(one, place); });
        if (same != known.end()) return static_cast<size_t>(same - known.begin()) >= present;
        put_former_place(transaction, place);
        known.push_back(place);
        return true;
      });
      if (given_up == 0 && !is_mending) continue;
      clear_debt(transaction, debt);
      if (is_mending) {
        const bool is_same =
            find_share(vault_, debt.share).value_or(Share()).revision == debt.revision;
        debt.kind = is_same ? Debt::Kind::leftovers : Debt::Kind::revoking;
      }
      successors.push_back(std::move(debt));
    }
    for (Debt& debt : successors) put_debt(transaction, std::move(debt));
    transaction.commit();
  }

  // The network.

  /// Returns false if it must be done again.
  bool announce(bool is_first) {
    is_announced_ = false;
    if (!plan_.announce) return true;
    Pending failure;
    bool has_written = true;
    try {
      has_written = plan_.announce(view_.shares);
    } catch (const Error& error) {
      if (error.fault() == Fault::cancelled) throw;
      failure = error;
    }
    // Another device commits before it announces. So if this has overwritten its newer records, its
    // change is on the accounts by now.
    if (has_written) {
      meet_other_devices(vault_);
      if (!is_view_current()) return false;
    }
    if (failure && failure->fault() == Fault::conflict && is_first) return false;
    is_announced_ = !failure;
    if (failure) note_unannounced(*failure);
    return true;
  }

  void note_unannounced(const Error& error) {
    const std::set<ShareId> owing = ShareView(vault_).owing(Debt::Kind::announcing);
    for (const ShareId& id : owing) note_failure(id, Step::announcing, true, error);
    for (const Share& share : view_.shares) {
      if (owing.empty() && share.is_announced())
        note_failure(share.id, Step::announcing, false, error);
    }
    if (!changes_.pending) changes_.pending = error;
  }

  // The objects.

  /// Those whose earlier revisions no recipient needs any more.
  std::set<ShareId> shares_to_tidy() const {
    const bool is_all = plan_.extent == Settle::everything || !former_to_tidy().empty();
    std::set<ShareId> ids = is_all ? view_.all_ids() : view_.owing(Debt::Kind::leftovers);
    // Another thread may have merged a revision since the announcement.
    for (const Debt& debt : debts_of(index_)) {
      const bool is_paid =
          is_announced_ && std::ranges::count(view_.debts, debt.stamp, &Debt::stamp) > 0;
      if (debt.kind == Debt::Kind::announcing && !is_paid) ids.erase(debt.share);
    }
    return ids;
  }

  std::map<FormerPlaceId, AccountRecord> former_to_tidy() const {
    std::map<FormerPlaceId, AccountRecord> places = view_.former;
    std::erase_if(places, [this](const auto& place) {
      return emptied_.contains(place.first) || tried_in_vain_.contains(place.first) ||
             (plan_.extent != Settle::everything && obstacles_.silent_places.contains(place.first));
    });
    return places;
  }

  std::map<FormerPlaceId, AccountRecord> former_to_revoke_at() const {
    std::map<FormerPlaceId, AccountRecord> places = view_.former;
    std::erase_if(places, [this](const auto& place) {
      return std::ranges::none_of(view_.debts, [&](const Debt& debt) {
        return debt.kind == Debt::Kind::revoking &&
               std::ranges::count(debt.spared, place.first) == 0;
      });
    });
    return places;
  }

  void sweep(const std::set<ShareId>& ids, bool revokes) {
    const auto former = revokes ? former_to_revoke_at() : former_to_tidy();
    if (former.empty() && std::ranges::includes(swept_, ids)) return;
    const Swept swept = sweep_copies(vault_, ids, former);
    swept_.insert(ids.begin(), ids.end());
    emptied_.insert(swept.emptied.begin(), swept.emptied.end());
    for (const auto& [place, account] : former) obstacles_.silent_places.erase(place);
    for (const auto& [place, error] : swept.former_failures) {
      obstacles_.silent_places.insert(place);
      if (tried_in_vain_.insert(place).second && !revokes)
        reporter_of(vault_, plan_.operation).warn(error);
    }
    for (const Debt& debt : view_.debts) {
      if (!ids.contains(debt.share)) continue;
      if (debt.kind == Debt::Kind::leftovers && !swept.failure) paid_.push_back(debt);
      if (debt.kind != Debt::Kind::revoking || !revokes) continue;
      const std::optional<ShareRecord> record = find_share_record(vault_, debt.share);
      if (const Pending why = why_not_revoked(debt, swept)) {
        note_failure(debt.share, Step::revoking, true, *why);
      } else if (!record || !record->needs_successor()) {
        paid_.push_back(debt);
      }
    }
  }

  Pending why_not_revoked(const Debt& debt, const Swept& swept) const {
    if (swept.failure) return swept.failure;
    for (const auto& [place, error] : swept.former_failures) {
      if (std::ranges::count(debt.spared, place) == 0) return error;
    }
    if (!view_.owing(Debt::Kind::mending).contains(debt.share)) return std::nullopt;
    return Error(Fault::conflict, "another device is mending the copy",
                 "That device deletes it when it is done. If it has stopped, any device does after "
                 "an hour.");
  }

  void clear_what_is_done() {
    for (const Debt& debt : view_.debts) {
      if (debt.kind == Debt::Kind::announcing && is_announced_) paid_.push_back(debt);
    }
    std::erase_if(obstacles_.silent_places,
                  [this](const FormerPlaceId& id) { return !view_.former.contains(id); });
    if (paid_.empty() && emptied_.empty()) return;
    {
      Index::Transaction transaction(index_);
      for (const Debt& debt : paid_) clear_debt(transaction, debt);
      for (const FormerPlaceId& id : emptied_) drop_former_place(transaction, id);
      transaction.commit();
    }
    try {
      vault_.commit();
    } catch (const Error& error) {
      // The work is done. Until they hear of it, other devices may only do it again.
      reporter_of(vault_, plan_.operation).warn(error);
    }
  }

  /// For when the accounts do not allow a merge or a commit. A share that has ended must stop
  /// working wherever it can all the same.
  void give_up(const Error& error) {
    const ShareView now(vault_);
    std::set<ShareId> ended;
    for (const ShareId& id : now.owing(Debt::Kind::revoking)) {
      note_failure(id, Step::revoking, true, error);
      if (std::ranges::count(now.ended, id) > 0) ended.insert(id);
    }
    if (plan_.announce) note_unannounced(error);
    if (!changes_.pending) changes_.pending = error;
    if (!ended.empty() && !vault_.read_only()) sweep_copies(vault_, ended, now.former);
  }

  static std::set<ShareId> failing_copies(const Obstacles& obstacles) {
    std::set<ShareId> ids;
    for (const auto& [key, obstacle] : obstacles.by_share) {
      if (key.second == Step::copying) ids.insert(key.first);
    }
    return ids;
  }

  Vault& vault_;
  Index& index_;
  const SettlePlan& plan_;
  /// From before the last merge.
  ShareView view_;
  Obstacles obstacles_;
  const std::set<ShareId> was_failing_ = failing_copies(obstacles_);
  ShareChanges changes_;
  std::set<ShareId> renewed_;
  std::set<FormerPlaceId> tried_in_vain_;

  // Of one round.
  bool is_announced_ = false;
  std::set<ShareId> swept_;
  std::vector<Debt> paid_;
  std::set<FormerPlaceId> emptied_;
};

void warn_of_thinned_links(const Vault& vault, Reporter& reporter) {
  for (const ShareRecord& record : share_records(vault)) {
    if (!record.share.web) continue;
    const std::vector<ShareAccount> places = places_open_to(vault, record);
    const size_t lost = lost_sources(record.placement.sources, places).size();
    if (lost == 0 || is_misplaced(vault, record, places)) continue;
    reporter.warn(Error(
        Fault::conflict,
        fmt::format("the link to {} keeps its address, but has lost {} with any spare address "
                    "there, and {}",
                    quote(record.share.path.text()), count_of(lost, "account"),
                    lost < record.placement.parity ? "has that much less parity"
                                                   : "would not survive the loss of another"),
        "For a link with full parity, share it again."));
  }
}

bool has_ever_shared(const Vault& vault) {
  Index& index = core_of(vault).index;
  return !all_share_cells(index).empty() || !former_places(index).empty() ||
         may_have_mailboxes(vault);
}

}  // namespace

void meet_other_devices(Vault& vault) {
  VaultCore& core = core_of(vault);
  // Other work that waits need not go out for a mere renewal.
  if (vault.waiting_bytes() > 0 &&
      (!debts_of(core.index).empty() || !former_places(core.index).empty())) {
    if (!vault.has_quorum()) vault.refresh();
    vault.commit();
  }
  core.hear_and_read(VaultCore::Hear::quorum, "updating shares");
}

ShareChanges settle_locked(Vault& vault, const SettlePlan& plan) {
  return Settlement(vault, plan).run();
}

ShareChanges settle_shares(Vault& vault, const Announce& announce, Settle extent,
                           const Operation& operation) {
  if (!has_ever_shared(vault)) return {};
  const File lock = lock_shares(vault);
  ShareChanges changes =
      settle_locked(vault, {SettlePlan::Copies::outdated, extent, announce, operation});
  // The last share that relied on one may have moved or ended.
  withdraw_grants(vault, Withdraw::untried);
  return changes;
}

ShareChanges move_shares(Vault& vault, const Operation& operation) {
  if (vault.read_only() || !has_ever_shared(vault)) return {};
  const File lock = lock_shares(vault);
  ShareChanges changes =
      settle_locked(vault, {SettlePlan::Copies::moved, Settle::everything, {}, operation});
  warn_of_thinned_links(vault, reporter_of(vault, operation));
  return changes;
}

bool has_outdated_share(const Vault& vault) {
  if (vault.read_only()) return false;
  const std::set<Recipient> former = former_friends(vault);
  const auto is_former = [&](const Recipient& one) { return former.contains(one); };
  return std::ranges::any_of(share_records(vault), [&](const ShareRecord& record) {
    if (!record.follows()) return record.share.has_expired(vault.environment().clock.now());
    const Traced traced = trace(vault, record);
    const Share& share = record.share;
    if (traced.is_shredded || record.anchor != traced.anchor ||
        traced.path.value_or(share.path) != share.path || share.recipients.empty() ||
        std::ranges::any_of(share.recipients, is_former)) {
      return true;
    }
    try {
      return is_due(record, order_from_files(vault, record));
    } catch (const Error&) {
      // Settling meets the same, and records it.
      return true;
    }
  });
}

}  // namespace strew
