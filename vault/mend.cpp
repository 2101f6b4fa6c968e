#include "vault/mend.h"

#include <fmt/core.h>

#include "base/text.h"
#include "index/heads/ballast.h"
#include "index/roots/key_parts.h"
#include "index/roots/keyring.h"
#include "vault/account_log.h"
#include "vault/audit.h"
#include "vault/lost_packs.h"
#include "vault/parts.h"

namespace strew {
namespace {

class Mender {
 public:
  Mender(VaultParts& parts, const std::vector<size_t>& positions)
      : parts_(parts),
        connections_(parts.connections()),
        grid_(connections_->grid()),
        audit_(audit(parts, *connections_, positions)) {}

  SyncSummary run(uint64_t budget) {
    mend_shards(budget);
    mend_copies();
    if (audit_.accounts.size() == grid_.size() && summary_.unmended_objects == 0) {
      mended_names_ = audit_.suspects;
    }
    clear_suspects(*parts_.home, mended_names_);
    return summary_;
  }

  SyncSummary run_without_shards() {
    for (const auto& [position, lack] : audit_.accounts) {
      if (lack.shards > 0) still_stale_.insert(grid_.member(position).id);
    }
    mend_copies();
    clear_suspects(*parts_.home, mended_names_);
    // Whoever mends the shards finds those again.
    summary_.unmended_objects = 0;
    return summary_;
  }

 private:
  void mend_shards(uint64_t budget) {
    constexpr size_t kAtOnce = 2;
    Reporter& reporter = parts_.environment.reporter;
    WorkerPool pool(kAtOnce, 1);
    std::vector<std::future<void>> jobs;
    uint64_t planned = 0;
    for (const PackGap& gap : audit_.gaps) {
      if (planned >= budget) break;
      planned += gap.layout.shard_size() * gap.lacking.size();
      jobs.push_back(
          pool.submit([this, &gap] { connections_->reader().rebuild(gap.layout, gap.lacking); }));
    }
    const LostPacks known_lost(parts_.index);
    std::optional<Error> failure;
    for (size_t i = 0; i < audit_.gaps.size(); ++i) {
      try {
        if (i < jobs.size()) jobs[i].get();
        count(audit_.gaps[i], i < jobs.size());
      } catch (const Error& error) {
        const bool is_lost = error.fault() == Fault::corrupt;
        // A loss is told of once. After that `check` names the files, if any still need the pack.
        if (!is_lost || !known_lost.contains(audit_.gaps[i].pack)) failure = error;
        if (is_lost) LostPacks::note(*parts_.home, audit_.gaps[i].pack);
        count(audit_.gaps[i], false);
      }
    }
    if (!failure && jobs.size() == audit_.gaps.size()) return;
    reporter.warn(
        fmt::format("the accounts still lack {}: {}", count_of(summary_.unmended_objects, "shard"),
                    failure ? failure->full_text() : "run `strew sync` to deliver the rest"));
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
    const BundleFolder& folder = parts_.index.trees().folder();
    std::vector<size_t> positions;
    std::map<size_t, AccountId> ids;
    for (const auto& [position, lack] : audit_.accounts) {
      positions.push_back(position);
      ids[position] = grid_.member(position).id;
    }
    const auto task = [lacks = audit_.accounts, ids, folder, stated = audit_.stated,
                       root = current_root(*parts_.home)](size_t position, Account& account,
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
    const auto answers = ask(grid_, positions, connections_->needed(), Grid::Purpose::write, task);

    std::map<AccountId, AccountState> states;
    for (const auto& [position, error] : answers.errors) {
      grid_.note_failure(position, error);
      const Shortfall& lack = audit_.accounts.at(position);
      summary_.unmended_objects +=
          lack.bundles.size() + (lack.lacks_part ? 1 : 0) + (lack.lacks_head ? 1 : 0);
    }
    for (const auto& [position, done] : answers.values) {
      summary_.mended_objects += done.mended_objects;
      summary_.mended_bytes += done.mended_bytes;
      const AccountId& id = grid_.member(position).id;
      for (const BundleId& bundle : audit_.accounts.at(position).bundles) {
        mended_names_.insert(copy_name(object_name(bundle), id));
        if (answers.values.size() == grid_.size()) mended_names_.insert(object_name(bundle));
      }
      const AccountState state = try_room(position);
      states[id] =
          state == AccountState::ok && still_stale_.contains(id) ? AccountState::stale : state;
    }
    log_account_states(*parts_.home, states, parts_.environment.clock.now());
  }

  /// Storing the ballast is also how an account that was full shows that it has room again.
  AccountState try_room(size_t position) {
    const bool was_full =
        grid_.health(position) == Health::full ||
        load_account_log(*parts_.home)[grid_.member(position).id].state == AccountState::full;
    if (was_full || audit_.accounts.at(position).lacks_ballast) {
      const Grid::Outcome error =
          grid_.run({position}, 0, Grid::Purpose::write,
                    [](size_t /*position*/, Account& account, const Call& call) {
                      put_ballast(account, call);
                    })[0];
      error ? grid_.note_failure(position, *error) : grid_.note_recovery(position);
    }
    return state_of(grid_.health(position));
  }

  VaultParts& parts_;
  const std::shared_ptr<Connections> connections_;
  Grid& grid_;
  const Audit audit_;
  SyncSummary summary_;
  ObjectNames mended_names_;
  std::set<AccountId> still_stale_;
};

}  // namespace

SyncSummary mend_index(VaultParts& parts, const std::vector<size_t>& positions) {
  return positions.empty() ? SyncSummary() : Mender(parts, positions).run_without_shards();
}

SyncSummary mend(VaultParts& parts, const std::vector<size_t>& positions, uint64_t budget) {
  std::vector<size_t> reachable = parts.connections()->grid().reachable();
  std::erase_if(reachable,
                [&](size_t position) { return std::ranges::count(positions, position) == 0; });
  return Mender(parts, reachable).run(budget);
}

}  // namespace strew
