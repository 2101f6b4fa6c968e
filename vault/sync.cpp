#include "vault/sync.h"

#include <algorithm>
#include <iterator>

#include "vault/mend.h"
#include "vault/parts.h"
#include "vault/reshape.h"
#include "vault/share/upkeep.h"
#include "vault/shred.h"

namespace strew {
namespace {

/// The home's bundles are what damaged ones are replaced from, so they must be sound themselves.
void verify_own_bundles(Index& index) {
  const File lock = index.lock_tree();
  const BundleFolder& folder = index.trees().folder();
  std::set<BundleId> used;
  index.with_refetch([&] { used = index.trees().bundles_of(index.state().snapshot.top); });
  for (const BundleId& id : used) index.with_refetch([&] { folder.read(id); });
}

}  // namespace

SyncSummary sync(Vault& vault) {
  VaultParts& parts = vault.parts();
  vault.refresh();
  vault.require_quorum("syncing");
  verify_own_bundles(parts.index);
  if (vault.read_only()) return {};

  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  // Room may have been made since, and all accounts are audited below.
  for (const size_t position : grid.reachable()) grid.note_recovery(position);
  std::vector<size_t> behind;
  std::ranges::set_intersection(connections->take_behind(), grid.reachable(),
                                std::back_inserter(behind));
  // The commit would deliver these too, but not count them.
  const SyncSummary caught_up = parts.lacks_root ? SyncSummary() : mend_index(parts, behind);
  const uint64_t waiting = vault.waiting_bytes();
  vault.commit();
  if (end_shredded_shares(vault)) vault.commit();
  rehome_packs(vault);
  SyncSummary summary = mend(parts, parts.connections()->grid().everyone(), UINT64_MAX);
  const ShareRepair shares = repair_shares(vault, 0);
  summary.mended_objects += caught_up.mended_objects + shares.mended_objects;
  summary.mended_bytes += caught_up.mended_bytes + shares.mended_bytes;
  summary.unmended_objects += shares.unmended_objects;
  summary.delivered_bytes = waiting;
  return summary;
}

}  // namespace strew
