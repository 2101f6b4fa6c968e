#include "vault/health/rebuild_shards.h"

#include <fmt/format.h>

#include "base/text.h"
#include "index/heads/ballast.h"
#include "index/roots/key_parts.h"
#include "index/roots/keyring.h"
#include "vault/core/account_log.h"
#include "vault/core/ballast_keeper.h"
#include "vault/core/lost_packs.h"
#include "vault/core/vault_core.h"
#include "vault/health/compare_listings.h"

namespace strew {
namespace {

class Rebuilder {
 public:
  Rebuilder(VaultCore& core, Connections& connections, const std::vector<size_t>& positions)
      : core_(core),
        connections_(connections),
        pool_(connections_.pool()),
        comparison_(compare_with_newest(core, connections_, positions)) {}

  SyncSummary run(uint64_t budget, const Operation& operation) {
    mend_shards(budget, operation);
    mend_copies();
    if (comparison_.accounts.size() == pool_.size() && summary_.unmended_objects == 0) {
      mended_names_ = comparison_.suspects;
    }
    clear_suspects(*core_.home, mended_names_);
    return summary_;
  }

  SyncSummary run_without_shards() {
    for (const auto& [position, lack] : comparison_.accounts) {
      if (lack.shards > 0) still_stale_.insert(pool_.member(position).id);
    }
    mend_copies();
    clear_suspects(*core_.home, mended_names_);
    // Whoever mends the shards finds those again.
    summary_.unmended_objects = 0;
    return summary_;
  }

 private:
  void mend_shards(uint64_t budget, const Operation& operation) {
    constexpr size_t kAtOnce = 2;
    Reporter& reporter = operation.reporter_or(core_.reporter);
    WorkerPool workers(kAtOnce, 1);
    std::vector<std::future<void>> jobs;
    uint64_t planned = 0;
    for (const PackGap& gap : comparison_.gaps) {
      if (planned >= budget || operation.stop.stop_requested()) break;
      planned += gap.layout.shard_size() * gap.lacking.size();
      jobs.push_back(
          workers.submit([this, &gap] { connections_.reader().rebuild(gap.layout, gap.lacking); }));
    }
    const LostPacks known_lost(core_.index);
    std::optional<Error> failure;
    for (size_t i = 0; i < comparison_.gaps.size(); ++i) {
      try {
        if (i >= jobs.size()) {
          count(comparison_.gaps[i], false);
        } else if (has_rebuilt(jobs[i], comparison_.gaps[i], known_lost)) {
          count(comparison_.gaps[i], true);
        }
      } catch (const Error& error) {
        const bool is_lost = error.fault() == Fault::corrupt;
        // A loss is told of once. After that `check` names the files, if any still need the pack.
        if (!is_lost || !known_lost.contains(comparison_.gaps[i].pack)) failure = error;
        if (is_lost) LostPacks::note(*core_.home, comparison_.gaps[i].pack);
        count(comparison_.gaps[i], false);
      }
    }
    throw_if_stopped(operation.stop);
    if (!failure && jobs.size() == comparison_.gaps.size()) return;
    const std::string lack =
        "the accounts still lack " + count_of(summary_.unmended_objects, "shard");
    reporter.warn(failure ? Message(failure->within(lack)) : Message(lack, NextStep::sync));
  }

  /// False if there was no need: clean-up elsewhere has deleted the pack since the listing.
  bool has_rebuilt(std::future<void>& job, const PackGap& gap, const LostPacks& known_lost) {
    const auto await = [&job] {
      job.get();
      return true;
    };
    if (known_lost.contains(gap.pack)) return await();
    return unless_given_up(core_, gap.pack, gap.layout, await).has_value();
  }

  void count(const PackGap& gap, bool mended) {
    for (const size_t i : gap.lacking) {
      const Shard& shard = gap.layout.shards[i];
      if (mended) {
        ++summary_.mended_objects;
        summary_.mended_bytes += gap.layout.shard_size();
        mended_names_.insert(object_name(shard.id));
      } else {
        ++summary_.unmended_objects;
        still_stale_.insert(shard.account);
      }
    }
  }

  /// Restores the objects that every account holds a copy of, in the order of a commit.
  void mend_copies() {
    const BundleFolder& folder = core_.index.trees().folder();
    std::vector<size_t> positions;
    std::map<size_t, AccountId> ids;
    for (const auto& [position, lack] : comparison_.accounts) {
      positions.push_back(position);
      ids[position] = pool_.member(position).id;
    }
    const auto task = [lacks = comparison_.accounts, ids, folder, stated = comparison_.stated,
                       root = current_root(*core_.home)](size_t position, Account& account,
                                                         const Call& call) {
      const Shortfall& lack = lacks.at(position);
      SyncSummary done;
      const auto give = [&](const std::string& name, ByteView bytes) {
        put_essential(account, name, bytes, call);
        ++done.mended_objects;
        done.mended_bytes += bytes.size();
      };
      const std::optional<Bytes> part =
          lack.lacks_part ? root.part_for(ids.at(position)) : std::nullopt;
      // Another device may have replaced the root since this one looked, and deleted its parts.
      if (part && !holds_successor(account, ids.at(position), root.terms, call))
        give(object_name(root.terms.id), *part);
      for (const BundleId& id : lack.bundles) give(object_name(id), folder.read(id));
      for (const StatedTree& tree : stated) {
        if (lack.lacks_head) give(tree.head.name.object_name(), tree.head.object);
      }
      return done;
    };
    const auto answers =
        ask(pool_, positions, connections_.needed(), AccountPool::Purpose::write, task);

    std::map<AccountId, AccountState> states;
    for (const auto& [position, error] : answers.errors) {
      pool_.note_failure(position, error);
      const Shortfall& lack = comparison_.accounts.at(position);
      summary_.unmended_objects +=
          lack.bundles.size() + (lack.lacks_part ? 1 : 0) + (lack.lacks_head ? 1 : 0);
    }
    for (const auto& [position, done] : answers.values) {
      summary_.mended_objects += done.mended_objects;
      summary_.mended_bytes += done.mended_bytes;
      const AccountId& id = pool_.member(position).id;
      for (const BundleId& bundle : comparison_.accounts.at(position).bundles) {
        mended_names_.insert(copy_name(object_name(bundle), id));
        if (answers.values.size() == pool_.size()) mended_names_.insert(object_name(bundle));
      }
      const AccountState state = try_room(position);
      states[id] =
          state == AccountState::ok && still_stale_.contains(id) ? AccountState::stale : state;
    }
    log_account_states(*core_.home, states, core_.environment.clock.now());
  }

  /// Storing the ballast is also how an account that was full shows that it has room again.
  AccountState try_room(size_t position) {
    const bool was_full =
        pool_.health(position) == Health::full ||
        load_account_log(*core_.home)[pool_.member(position).id].state == AccountState::full;
    const bool lacks = comparison_.accounts.at(position).lacks_ballast;
    if (was_full || lacks) {
      const size_t size = ballast_for(core_.index.trees().folder().bytes());
      const AccountPool::Outcome error =
          pool_.run({position}, 0, AccountPool::Purpose::write,
                    [lacks, size](size_t /*position*/, Account& account, const Call& call) {
                      renew_ballast(account, call, size, !lacks);
                    })[0];
      error ? pool_.note_failure(position, *error) : pool_.note_recovery(position);
    }
    return state_of(pool_.health(position));
  }

  VaultCore& core_;
  Connections& connections_;
  AccountPool& pool_;
  const ListingComparison comparison_;
  SyncSummary summary_;
  ObjectNames mended_names_;
  std::set<AccountId> still_stale_;
};

}  // namespace

SyncSummary restore_index_copies(VaultCore& core, Connections& connections,
                                 const std::vector<size_t>& positions) {
  return positions.empty() ? SyncSummary()
                           : Rebuilder(core, connections, positions).run_without_shards();
}

SyncSummary rebuild_shards(VaultCore& core, Connections& connections,
                           const std::vector<size_t>& positions, uint64_t budget,
                           const Operation& operation) {
  std::vector<size_t> reachable = connections.pool().reachable();
  std::erase_if(reachable,
                [&](size_t position) { return std::ranges::count(positions, position) == 0; });
  return Rebuilder(core, connections, reachable).run(budget, operation);
}

}  // namespace strew
