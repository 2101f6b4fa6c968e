#include <algorithm>

#include "index/tables/forgetting.h"
#include "index/tables/tables.h"
#include "index/tables/verdicts.h"
#include "vault/api/accounts.h"
#include "vault/api/gc.h"
#include "vault/core/gc_guard.h"
#include "vault/core/vault_core.h"
#include "vault/gc/account_listings.h"
#include "vault/gc/compact.h"
#include "vault/gc/retention.h"

namespace strew {
namespace {

uint64_t stored_size(const PackLayout& layout) {
  return uint64_t{layout.shard_size()} * layout.shards.size();
}

std::set<ShardId> recorded_shards(Index& index) {
  std::set<ShardId> shards;
  for_each_pack(index, [&](const PackId& /*id*/, const PackLayout& layout) {
    for (const Shard& shard : layout.shards) shards.insert(shard.id);
  });
  return shards;
}

template <typename IdType>
std::map<IdType, Verdict> condemned(Index& index, Subject subject) {
  std::map<IdType, Verdict> verdicts;
  for_each_verdict(index, subject, [&](ByteView id, const Verdict& verdict) {
    if (verdict.condemns()) verdicts[IdType::from_bytes(id)] = verdict;
  });
  return verdicts;
}

class Collector {
 public:
  Collector(Vault& vault, GcSummary& summary)
      : vault_(vault), core_(core_of(vault)), index_(core_.index), summary_(summary) {}

  /// Opens a round with all that nothing uses, and commits it.
  void condemn(bool compact, const Operation& operation) {
    // Listed before the index is read, so that a pack which arrives meanwhile is no stray.
    const AccountListings listings(*core_.connections());
    index_.reload();
    const ContentUses contents(index_);
    std::map<ContentId, uint32_t> dead_contents;
    std::map<PackId, PackUse> uses = pack_uses(index_, [&](const ContentId& id) {
      const ContentUse use = contents.of(id);
      if (!use.live) dead_contents[id] = use.versions;
      return use.live;
    });
    std::vector<PackId> packs;
    for_each_pack(index_,
                  [&](const PackId& id, const PackLayout& /*layout*/) { packs.push_back(id); });
    const Compacted compacted = compact ? compact_packs(core_, uses, operation) : Compacted();
    summary_.moved_bytes += compacted.bytes;
    const std::set<ShardId> shards = recorded_shards(index_);
    std::map<BundleId, uint64_t> bundles = bundle_uses(index_);

    const auto round = random_id<RoundId>();
    {
      Index::Transaction transaction(index_);
      bool any = false;
      const auto sentence = [&](Subject subject, ByteView id, uint64_t count = 0) {
        const Verdict earlier = verdict_on(index_, subject, id).value_or(Verdict());
        if (earlier.condemns() && verdict_on(index_, Subject::round, earlier.round.view())) return;
        put_verdict(transaction, subject, id, {round, count});
        any = true;
      };
      for (const auto& [id, versions] : dead_contents)
        sentence(Subject::content, id.view(), versions);
      for (const PackId& id : packs) {
        if (!uses.contains(id) || compacted.sources.contains(id))
          sentence(Subject::pack, id.view());
      }
      for (const auto& [id, size] : listings.shards) {
        if (!shards.contains(id)) sentence(Subject::shard, id.view());
      }
      // The commit moves the live pages out of a condemned bundle.
      for (const auto& [id, size] : listings.bundles) {
        if (2 * bundles[id] < index_.trees().folder().size_of(id).value_or(1))
          sentence(Subject::bundle, id.view());
      }
      if (any) put_verdict(transaction, Subject::round, round.view(), {round});
      transaction.commit();
    }
    vault_.commit();
  }

  /// Deletes what was condemned in rounds that every device has agreed to, if it is still unused.
  void execute() {
    // A device that this does not find will find the verdicts before it reuses anything.
    const size_t told = accounts_told();
    vault_.refresh();
    vault_.require_quorum("cleaning up");
    // Or another process could agree to delete the copies that the decisions below rely on.
    std::optional<File> gc_guard = take_gc_guard(index_);
    find_agreed_rounds();
    const std::shared_ptr<Connections> connections = core_.connections();
    // Such a device has k accounts, and one of them must be among these.
    unheard_ = std::min(told, connections->pool().reachable().size()) <= connections->parity();
    if (agreed_.empty() || unheard_) return;
    AccountListings listings(*connections);
    const std::set<ContentId> dead_contents = find_dead_contents();
    const auto uses =
        pack_uses(index_, [&](const ContentId& id) { return !dead_contents.contains(id); });
    std::set<ShardId> dead_shards;
    std::set<BundleId> dead_bundles;
    {
      Index::Transaction transaction(index_);
      for (const auto& [id, verdict] : due<ContentId>(Subject::content)) {
        if (dead_contents.contains(id)) remove_content(transaction, id);
        remove_verdict(transaction, Subject::content, id.view());
      }
      dead_shards = settle_packs(transaction, uses);
      // Its verdict outlasts a bundle, so that a device which enlists meanwhile still leaves it.
      for (const auto& [id, verdict] : condemned<BundleId>(index_, Subject::bundle)) {
        if (agreed_.contains(verdict.round)) {
          dead_bundles.insert(id);
        } else if (!listings.bundles.contains(id) &&
                   !verdict_on(index_, Subject::round, verdict.round.view())) {
          remove_verdict(transaction, Subject::bundle, id.view());
        }
      }
      for (const RoundId& round : agreed_)
        remove_verdict(transaction, Subject::round, round.view());
      transaction.commit();
    }
    gc_guard.reset();
    vault_.commit();
    for (const auto& [id, bytes] : bundle_uses(index_)) dead_bundles.erase(id);
    const AccountListings::Freed freed =
        listings.remove(dead_shards, dead_bundles, connections->up_to_date());
    connections->forget_rooms();
    summary_.freed_objects += freed.objects;
    summary_.freed_bytes += freed.bytes;
  }

  void count_waiting() {
    find_agreed_rounds();
    if (unheard_ && !agreed_.empty()) {
      core_.reporter.warn(
          "nothing is deleted while so many accounts are away, as a device may be using only "
          "those");
    } else if (summary_.waiting_for.empty()) {
      return;
    }
    const AccountListings listings(*core_.connections());
    for (const auto& [id, verdict] : condemned<PackId>(index_, Subject::pack)) {
      summary_.waiting_bytes += stored_size(find_pack(index_, id).value_or(PackLayout()));
    }
    for (const auto& [id, size] : listings.shards) {
      summary_.waiting_bytes += verdict_on(index_, Subject::shard, id.view()) ? size : 0;
    }
    for (const auto& [id, size] : listings.bundles) {
      summary_.waiting_bytes += verdict_on(index_, Subject::bundle, id.view()) ? size : 0;
    }
  }

 private:
  /// Those that hold the last commit, or are too full to take any device's.
  size_t accounts_told() const {
    const std::shared_ptr<Connections> connections = core_.connections();
    std::set<size_t> told = connections->up_to_date();
    for (const size_t position : connections->pool().everyone()) {
      if (connections->pool().health(position) == Health::full) told.insert(position);
    }
    return told.size();
  }

  void find_agreed_rounds() {
    const std::set<RoundId> open = open_rounds(index_);
    agreed_ = open;
    summary_.waiting_for.clear();
    for (const Device& device : list_devices(vault_)) {
      const std::set<RoundId> agreement = agreement_of(index_, device.id);
      std::erase_if(agreed_, [&](const RoundId& round) { return !agreement.contains(round); });
      if (!std::ranges::includes(agreement, open)) summary_.waiting_for.push_back(device);
    }
    // A head that cannot be read just now may be a new device's.
    if (const std::optional<Error> unread = core_.connections()->unread()) throw Error(*unread);
  }

  template <typename IdType>
  std::map<IdType, Verdict> due(Subject subject) {
    std::map<IdType, Verdict> verdicts = condemned<IdType>(index_, subject);
    std::erase_if(verdicts,
                  [this](const auto& each) { return !agreed_.contains(each.second.round); });
    return verdicts;
  }

  /// A version that has come and gone since the verdict may still be live to another device.
  std::set<ContentId> find_dead_contents() {
    std::set<ContentId> dead;
    const std::map<ContentId, Verdict> verdicts = due<ContentId>(Subject::content);
    if (verdicts.empty()) return dead;
    const ContentUses contents(index_);
    for (const auto& [id, verdict] : verdicts) {
      const ContentUse use = contents.of(id);
      if (!use.live && use.versions <= verdict.count) dead.insert(id);
    }
    return dead;
  }

  /// Returns the shards to delete.
  std::set<ShardId> settle_packs(Index::Transaction& transaction,
                                 const std::map<PackId, PackUse>& uses) {
    std::set<ShardId> dead;
    for (const auto& [id, verdict] : due<PackId>(Subject::pack)) {
      if (uses.contains(id)) {
        put_verdict(transaction, Subject::pack, id.view(), {});
        continue;
      }
      for (const Shard& shard : find_pack(index_, id).value_or(PackLayout()).shards)
        dead.insert(shard.id);
      remove_pack(transaction, id);
      remove_verdict(transaction, Subject::pack, id.view());
    }
    const std::set<ShardId> recorded = recorded_shards(index_);
    for (const auto& [id, verdict] : due<ShardId>(Subject::shard)) {
      if (!recorded.contains(id)) dead.insert(id);
      remove_verdict(transaction, Subject::shard, id.view());
    }
    return dead;
  }

  Vault& vault_;
  VaultCore& core_;
  Index& index_;
  GcSummary& summary_;
  std::set<RoundId> agreed_;
  /// Whether k accounts were away, which is enough for a device to commit to.
  bool unheard_ = false;
};

}  // namespace

GcSummary collect_garbage(const Change& change, const GcOptions& options) {
  Vault& vault = change.vault();
  const File lock = core_of(vault).home->lock("gc");
  // Another run may have held the lock for long.
  vault.refresh();
  vault.commit();

  GcSummary summary;
  Collector collector(vault, summary);
  collector.execute();
  if (options.keep) {
    Timestamp cutoff = core_of(vault).environment.clock.now();
    cutoff.seconds -= options.keep->count();
    summary.dropped_versions = drop_history(vault, cutoff);
  }
  throw_if_stopped(change.operation().stop);
  collector.condemn(options.compact, change.operation());
  throw_if_stopped(change.operation().stop);
  collector.execute();
  collector.count_waiting();
  return summary;
}

uint64_t reclaimable_bytes(Vault& vault) {
  Index& index = core_of(vault).index;
  const AccountListings listings(*core_of(vault).connections());
  const ContentUses contents(index);
  const auto uses = pack_uses(index, [&](const ContentId& id) { return contents.of(id).live; });
  uint64_t bytes = 0;
  for_each_pack(index, [&](const PackId& id, const PackLayout& layout) {
    const auto use = uses.find(id);
    if (use == uses.end()) {
      bytes += stored_size(layout);
    } else if (is_sparse(layout, use->second)) {
      bytes += stored_size(layout) * (layout.size - use->second.bytes) / layout.size;
    }
  });
  const std::set<ShardId> shards = recorded_shards(index);
  for (const auto& [id, size] : listings.shards) bytes += shards.contains(id) ? 0 : size;
  const std::map<BundleId, uint64_t> bundles = bundle_uses(index);
  for (const auto& [id, size] : listings.bundles) bytes += bundles.contains(id) ? 0 : size;
  return bytes;
}

}  // namespace strew
