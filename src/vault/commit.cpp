#include "vault/commit.h"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "index/keyring.h"
#include "index/tables.h"
#include "vault/mend.h"
#include "vault/parts.h"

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
  parts.spool.remove(id);
}

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "";
}

/// A device enters the index with its first head.
void introduce_device(VaultParts& parts) {
  Index::Transaction transaction(parts.index);
  const bool will_write = parts.index.journal_bytes() > 0 || !parts.index.state().head;
  if (!will_write || find_device(parts.index, parts.index.device())) return;
  put_device(transaction, parts.index.device(), {host_name(), parts.home->key()});
  transaction.commit();
}

/// Adds the packs that were recorded after `journal` was taken. Other later changes may rely on
/// packs that are still in the spool, so they wait for the next commit.
void add_later_packs(Index& index, Index::Journal& journal) {
  const Index::Journal packs = index.journal(key_of(Table::packs));
  if (packs.position == journal.position) return;
  for (const auto& [key, cell] : packs.cells) join(journal.cells, key, cell);
  const Index::Journal now = index.journal();
  if (now.cells == journal.cells) journal.position = now.position;
}

/// Brings the spool to the accounts and the journal into the tree, under a head.
IndexState prepare_head(VaultParts& parts) {
  Index& index = parts.index;
  for (;;) {
    introduce_device(parts);
    const Snapshot before = index.state().snapshot;
    Index::Journal journal = index.journal();
    parts.spool.close_all();
    upload_closed_packs(parts);

    const File lock = index.lock_tree();
    // What a merge has put right meanwhile must go out with the merged tree.
    if (index.state().snapshot != before) continue;
    add_later_packs(index, journal);
    if (!journal.cells.empty()) fold_journal(index, journal);
    if (!index.state().head) make_head(index, current_root(*parts.home));
    return index.state();
  }
}

}  // namespace

bool upload_closed_packs(VaultParts& parts) {
  constexpr size_t kAtOnce = 3;
  if (parts.spool.closed().empty()) return false;
  const File lock = parts.home->lock("spool");
  parts.index.reload();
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

void deliver_home(VaultParts& parts) {
  const File lock = parts.home->lock("commit");
  parts.connections()->deliver(prepare_head(parts));
}

void commit_home(Vault& vault) {
  vault.require_writable();
  VaultParts& parts = vault.parts();
  const std::shared_ptr<Connections> connections = parts.connections();
  try {
    vault.require_quorum("committing");
    deliver_home(parts);
  } catch (const Error& error) {
    connections->remember();
    throw Error(error.fault(), error.what(),
                error.next_step() + (error.next_step().empty() ? "" : " ") +
                    "The changes wait in the home, and `strew sync` delivers them.");
  }
  connections->remember();
  if (const std::set<size_t> behind = connections->take_behind(); !behind.empty()) {
    mend(parts, {behind.begin(), behind.end()}, kMendingBudget);
  }
}

}  // namespace strew
