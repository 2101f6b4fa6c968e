#include "vault/commit.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "index/roots/keyring.h"
#include "index/tables/tables.h"
#include "vault/chores.h"
#include "vault/mend.h"
#include "vault/parts.h"
#include "vault/reliance.h"
#include "vault/rescue.h"
#include "vault/reserve.h"
#include "vault/reshape.h"
#include "vault/rotation.h"

namespace strew {
namespace {

/// What a commit spends on an account that was behind. `sync` does the rest.
constexpr uint64_t kMendingBudget = 256 * kMiB;

void upload_pack(VaultParts& parts, const PackId& id) {
  const Buffer pack = parts.spool.load(id).value_or(Buffer());
  // A process may have died between recording the pack and removing it.
  if (pack.size() > find_pack(parts.index, id).value_or(PackLayout()).size) {
    const PackLayout layout = parts.connections()->store(pack);
    Index::Transaction transaction(parts.index);
    put_pack(transaction, id, layout);
    transaction.commit();
  }
  retire_pack(parts, id);
}

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "";
}

/// A device enters the index with its first head, and again if it was removed.
void introduce_device(VaultParts& parts, const Keyring& ring) {
  constexpr int64_t kDay = 86'400;
  Index& index = parts.index;
  Index::Transaction transaction(index);
  const std::optional<DeviceRecord> known = find_device(index, index.device());
  if (known && index.journal_bytes() == 0) return;
  const DeviceRecord record{host_name(),
                            parts.home->key(),
                            {parts.environment.clock.now().seconds / kDay * kDay, 0},
                            ring.key_file};
  if (known == record) return;
  if (!known && was_enlisted(index)) {
    owe(*parts.home, Chore::audit);
    owe(*parts.home, Chore::rescue);
  }
  if (!known) set_enlisted(index, false);
  put_device(transaction, index.device(), record);
  transaction.commit();
}

/// Whether the tree includes all that these roots ask of the heads under them.
bool may_seal(const Snapshot& snapshot, const std::vector<Root>& roots) {
  return std::ranges::all_of(roots, [&](const Root& root) {
    return !root.notes.basis || snapshot.coverage.covers(*root.notes.basis);
  });
}

bool is_sealed_under(const SealedHead& head, const Keyring& ring) {
  const std::map<RootId, uint64_t> used = head.roots();
  return std::ranges::all_of(ring.roots,
                             [&](const Root& root) { return used.contains(root.terms.id); }) &&
         std::ranges::none_of(
             used, [&](const auto& root) { return root.second < ring.floor_generation; });
}

/// Adds the packs that were recorded after `journal` was taken. Other later changes may rely on
/// packs that are still in the spool, so they wait for the next commit.
void add_later_packs(Index& index, Changes& journal) {
  Changes later = index.journal_after(journal.position);
  const size_t others = std::erase_if(
      later.cells, [](const CellView& cell) { return !is_in(Table::packs, cell.key); });
  journal.join(later);
  if (others == 0) journal.position = later.position;
}

/// Brings the spool to the accounts and the journal into the tree, under a head.
IndexState prepare_head(VaultParts& parts) {
  Index& index = parts.index;
  for (;;) {
    index.reload();
    Keyring ring = Keyring::load(*parts.home);
    const bool behind = !may_seal(index.state().snapshot, ring.roots);
    if (behind) parts.refresh();
    agree_to_clean_up(index);
    introduce_device(parts, ring);
    const Snapshot before = index.state().snapshot;
    Changes journal = index.journal();
    parts.spool.close_all();
    // Either takes long enough for the root to be replaced.
    if (upload_closed_packs(parts) || behind) ring = Keyring::load(*parts.home);
    const File lock = index.lock_tree();
    // What a merge has put right meanwhile must go out with the merged tree.
    if (index.state().snapshot != before) continue;
    add_later_packs(index, journal);
    fold_journal(index, journal);
    const IndexState state = index.state();
    if (!may_seal(state.snapshot, ring.roots)) {
      throw Error(Fault::unreachable,
                  "another device replaced the root key, and its commit cannot be read yet");
    }
    if (!state.head || !is_sealed_under(*state.head, ring)) make_head(index, ring.roots);
    return index.state();
  }
}

/// For when a newer root cannot be rebuilt. Its maker reads all heads once more after committing
/// under it alone, so until such a commit shows, one under the older root is safe.
void require_live_root(VaultParts& parts) {
  parts.refresh();
  if (!parts.lacks_root) return;
  throw Error(Fault::unreachable,
              "another device has replaced the root key, and too few of its parts can be read",
              "Bring back the accounts that are away, or run `strew join` here and name those that "
              "were added.");
}

Published publish_as_enlisted(Vault& vault) {
  Index& index = vault.parts().index;
  vault.require_quorum("committing");
  Published published = publish(vault);
  // Clean-up that did not see this device must be seen by it.
  while (!is_enlisted(index)) {
    const DeviceId device = vault.device();
    vault.refresh();
    vault.require_quorum("committing");
    published = publish(vault);
    if (vault.device() == device) set_enlisted(index, true);
  }
  return published;
}

/// After a commit: drops what was reserved `before` it and, if nothing waits, since.
void drop_reserve(Vault& vault, const Reserve& before) {
  before.drop();
  const Reserve since(*vault.parts().home);
  vault.reload();
  if (vault.waiting_bytes() == 0) since.drop();
}

}  // namespace

bool upload_closed_packs(VaultParts& parts) {
  constexpr size_t kAtOnce = 3;
  if (parts.spool.closed().empty()) return false;
  const File lock = parts.home->lock("spool");
  const File reliance = rely_on_packs(parts.index);
  parts.keep_up();
  std::atomic<bool> failed = false;
  WorkerPool pool(kAtOnce, 1);
  std::vector<std::future<void>> uploads;
  for (const PackId& id : parts.spool.closed()) {
    if (failed) break;
    uploads.push_back(pool.submit([&parts, &failed, id] {
      try {
        upload_pack(parts, id);
      } catch (const std::exception&) {
        failed = true;
        throw;
      }
    }));
  }
  for (std::future<void>& upload : uploads) upload.get();
  return !uploads.empty();
}

Harvest learn_from_parts(VaultParts& parts) {
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  Harvest harvest =
      gather_parts(grid, current_root(*parts.home).terms.vault, connections->needed());
  const Learned learned =
      learn_roots(*parts.home, *parts.passphrase, harvest, witnesses(grid, connections->needed()));
  if (learned.refusal) throw Error(*learned.refusal);
  return harvest;
}

Published publish(Vault& vault) {
  constexpr int kMostRounds = 8;
  VaultParts& parts = vault.parts();
  const File lock = parts.home->lock("commit");
  if (parts.lacks_root) require_live_root(parts);
  for (int round = 0; round < kMostRounds; ++round) {
    const IndexState state = prepare_head(parts);
    const SealedHead& head = state.head.value();
    const std::set<RootId> held = parts.connections()->deliver(state);
    const std::map<RootId, uint64_t> used = head.roots();
    if (std::ranges::any_of(held, [&](const RootId& id) { return !used.contains(id); })) {
      const Harvest harvest = learn_from_parts(parts);
      // One part is reason to look: the others may be on a liar, and on an account that was passed
      // over for an outage that has ended. It takes more than one to stop the commit.
      if (has_root_out_of_reach(harvest, Keyring::load(*parts.home), 1)) require_live_root(parts);
      vault.require_quorum("committing");
    }
    // A device that is replacing the root may have read the heads before this one arrived.
    if (is_sealed_under(head, Keyring::load(*parts.home))) return {head.name, held};
    parts.refresh();
    vault.require_quorum("committing");
  }
  throw Error(Fault::unreachable, "other devices keep replacing the root key");
}

Pending commit_home(Vault& vault) {
  vault.require_writable();
  VaultParts& parts = vault.parts();
  const Reserve reserve(*parts.home);
  Published published;
  std::optional<Error> loss;
  try {
    parts.keep_up();
    published = publish_as_enlisted(vault);
    do_chore(parts.index, Chore::audit, [&] {
      note_missing_packs(parts);
      return true;
    });
    do_chore(parts.index, Chore::rescue, [&] {
      loss = rescue_after_absence(parts);
      published = publish(vault);
      return true;
    });
  } catch (const Error& error) {
    parts.connections()->remember();
    throw Error(error.fault(), error.what(),
                error.next_step() + (error.next_step().empty() ? "" : " ") +
                    "The changes wait in the home, and `strew sync` delivers them.");
  }
  if (loss) throw Error(*loss);
  drop_reserve(vault, reserve);
  Pending pending = tend_roots(vault, published.roots);
  do_chore(parts.index, Chore::rehome, [&] { return rehome_packs(vault); });
  const std::shared_ptr<Connections> connections = parts.connections();
  connections->remember();
  if (const std::set<size_t> behind = connections->take_behind(); !behind.empty()) {
    mend(parts, {behind.begin(), behind.end()}, kMendingBudget);
  }
  return pending;
}

}  // namespace strew
