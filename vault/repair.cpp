#include "vault/repair.h"

#include <algorithm>
#include <numeric>

#include "base/stop.h"
#include "base/text.h"
#include "index/roots/keyring.h"
#include "index/heads/marker.h"
#include "index/heads/push.h"
#include "vault/gc.h"
#include "vault/parts.h"
#include "vault/rescue.h"
#include "vault/share/upkeep.h"
#include "vault/sync.h"
#include "vault/verify.h"

namespace strew {
namespace {

/// Whether the place holds a marker that was once this one. Ids are random, so one that differs in
/// a few bytes is no other account's.
bool has_damaged_marker(Account& account, const Marker& ours, const Call& call) {
  constexpr int kMostWrongBytes = 8;
  const auto bytes_of = [](const Marker& marker) {
    return Bytes(marker.vault.view()).append(marker.account.view());
  };
  try {
    const Bytes found = bytes_of(read_marker(account, call));
    const Bytes expected = bytes_of(ours);
    const int wrong = std::inner_product(found.begin(), found.end(), expected.begin(), 0,
                                         std::plus(), std::not_equal_to());
    return wrong > 0 && wrong <= kMostWrongBytes;
  } catch (const Error& error) {
    return error.fault() == Fault::corrupt;
  }
}

/// What only one account of this vault can hold.
struct Belongings {
  Marker marker;
  std::string part_name;
  std::optional<Bytes> part;
  std::vector<std::pair<PackLayout, size_t>> shards;

  Belongings(VaultParts& parts, const AccountId& account) {
    constexpr size_t kMostShards = 8;
    const Root root = current_root(*parts.home);
    marker = {root.terms.vault, account};
    part_name = object_name(root.terms.id);
    part = root.part_for(account);
    for_each_pack(parts.index, [&](const PackId& /*id*/, const PackLayout& layout) {
      const auto shard = std::ranges::find(layout.shards, account, &Shard::account);
      if (shard == layout.shards.end() || shards.size() == kMostShards) return;
      shards.emplace_back(layout, shard - layout.shards.begin());
    });
  }

  bool are_on(Account& account, const Call& call) const {
    if (part && holds_exactly(account, part_name, *part, call)) return true;
    return std::ranges::any_of(shards, [&](const auto& shard) {
      try {
        return holds_shard(account, shard.first, shard.second, call);
      } catch (const Error&) {
        return false;
      }
    });
  }
};

uint64_t mend_markers(VaultParts& parts) {
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  std::vector<size_t> positions = grid.everyone();
  std::erase_if(positions,
                [&](size_t position) { return grid.health(position) != Health::offline; });
  std::map<size_t, Belongings> belongings;
  for (const size_t position : positions) {
    belongings.try_emplace(position, parts, grid.member(position).id);
  }
  const auto answers =
      ask(grid, positions, 0, Grid::Purpose::question,
          [belongings](size_t position, Account& account, const Call& call) {
            const Belongings& ours = belongings.at(position);
            if (!has_damaged_marker(account, ours.marker, call) || !ours.are_on(account, call)) {
              return false;
            }
            write_marker(account, ours.marker, call);
            return true;
          });
  uint64_t mended = 0;
  for (const auto& [position, written] : answers.values) {
    if (!written) continue;
    ++mended;
    parts.environment.reporter.notice("account " + quote(grid.member(position).name) +
                                      " holds this vault's objects, so its marker was mended");
  }
  return mended;
}

/// A head that is still being uploaded looks broken too, so only those go that were seen `before`
/// and are broken still.
uint64_t remove_broken_heads(VaultParts& parts, std::map<size_t, StrayHeads> before) {
  if (std::ranges::all_of(before, [](const auto& one) { return one.second.broken.empty(); })) {
    return 0;
  }
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  uint64_t removed = 0;
  for (const auto& [position, heads] : find_stray_heads(parts)) {
    for (const std::string& name : heads.broken) {
      if (!before[position].broken.contains(name)) continue;
      const Grid::Outcome error =
          grid.run({position}, 0, Grid::Purpose::write,
                   [name](size_t /*position*/, Account& account, const Call& call) {
                     account.remove(name, call);
                   })[0];
      if (error) {
        grid.note_failure(position, *error);
        break;
      }
      ++removed;
    }
  }
  return removed;
}

}  // namespace

RepairSummary repair(Vault& vault, const CheckOptions& options) {
  vault.require_writable();
  VaultParts& parts = vault.parts();
  RepairSummary summary;
  vault.refresh();
  summary.mended_objects = mend_markers(parts);
  if (summary.mended_objects > 0) vault.refresh();
  vault.require_quorum("repairing");
  const std::map<size_t, StrayHeads> heads = find_stray_heads(parts);
  verify_part(parts, options.read_fraction, options.stop);

  // Rebuilding reads other shards of a pack, and may find those damaged too.
  for (ObjectNames known = suspects_of(*parts.home);;) {
    throw_if_stopped(options.stop);
    const SyncSummary synced = sync(vault);
    summary.mended_objects += synced.mended_objects;
    summary.mended_bytes += synced.mended_bytes;
    parts.connections()->remember_damage();
    const size_t count = known.size();
    known.merge(suspects_of(*parts.home));
    if (known.size() == count) break;
  }
  summary.removed_heads = remove_broken_heads(parts, heads);
  const ShareRepair shares = repair_shares(vault, options.read_fraction);
  summary.mended_objects += shares.mended_objects;
  summary.mended_bytes += shares.mended_bytes;

  const CheckOptions listings{.most_named = options.most_named, .stop = options.stop};
  summary.after = check(vault, listings);
  summary.rescued_chunks = rescue_chunks(parts);
  if (summary.rescued_chunks > 0) vault.commit();
  summary.reshaped = reshape(vault, false, options.stop);
  throw_if_stopped(options.stop);
  if (summary.rescued_chunks + summary.reshaped.packs + summary.after.unused_lost_packs > 0) {
    collect_garbage(vault, {.compact = false});
    summary.after = check(vault, listings);
  }
  return summary;
}

}  // namespace strew
