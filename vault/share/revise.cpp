#include "vault/share/revise.h"

#include <algorithm>

#include "base/text.h"
#include "vault/core/change.h"
#include "vault/core/vault_core.h"
#include "vault/share/web/placing.h"

namespace strew {

std::vector<Share> follow_subjects(Vault& vault) {
  std::vector<Share> ended;
  for (ShareRecord& record : share_records(vault)) {
    if (!record.follows()) continue;
    const Traced traced = trace(vault, record);
    if (traced.is_shredded) {
      record_end(vault, record, true);
      ended.push_back(record.share);
      continue;
    }
    Share& share = record.share;
    const Path path = traced.path.value_or(share.path);
    if (record.anchor == traced.anchor && share.path == path) continue;
    record.anchor = traced.anchor;
    share.path = path;
    if (!path.is_root()) share.name = path.name();
    Index::Transaction transaction(core_of(vault).index);
    save_terms(transaction, record);
    transaction.commit();
  }
  return ended;
}

std::vector<Share> end_expired_links(Vault& vault) {
  const Timestamp now = vault.environment().clock.now();
  std::vector<Share> ended;
  for (const ShareRecord& record : share_records(vault)) {
    if (!record.share.has_expired(now)) continue;
    record_end(vault, record);
    core_of(vault).reporter.notice("the link to " + quote(record.share.path.text()) +
                                   " has expired, and is ended");
    ended.push_back(record.share);
  }
  return ended;
}

CopyOrder order_from_files(const Vault& vault, const ShareRecord& record, const Doomed& doomed) {
  const Traced traced = trace(vault, record);
  if (!traced.entry) return {.revokes = true};
  Selection selection =
      select_entries(vault, *traced.entry, traced.path.value_or(record.share.path), doomed);
  // Another thread may have deleted the folder, and filled one of that name, during the walk.
  if (!trace(core_of(vault).index, traced.anchor).entry) return {.revokes = true};
  return {.entries = std::move(selection.entries),
          .revokes = record.removals != record.removals_then};
}

CopyOrder order_as_shown(const Vault& vault, const ShareRecord& record) {
  return record.follows() ? order_from_files(vault, record)
                          : CopyOrder{current_copy(vault, record).manifest.entries};
}

bool is_due(const ShareRecord& record, const CopyOrder& order) {
  return record.needs_successor() || digest_of(order.entries) != record.tree;
}

void record_copy(Index::Transaction& transaction, const Vault& vault, const ShareRecord& record,
                 const ShareCopy& copy, const SharedFolders& folders) {
  save_copy(transaction, record, copy);
  Debt leftovers = debt_for(vault, record, Debt::Kind::leftovers);
  for (const ShareAccount& place : folders.places()) leftovers.places.push_back(place.stored);
  put_debt(transaction, std::move(leftovers));
  if (!record.share.is_announced()) return;
  put_debt(transaction, debt_for(vault, record, Debt::Kind::announcing));
}

void revise_share(Vault& vault, const ShareRecord& record, CopyOrder order) {
  CopyPlaces chosen =
      record.web ? prepare_web_places(vault, *record.web, reporter_of(vault, order.operation))
                 : CopyPlaces{share_accounts(vault)};
  SharedFolders folders(vault, std::move(chosen.places), chosen.parity);
  order.hosts = std::move(chosen.hosts);
  const bool revokes = order.revokes;
  const ShareCopy copy = make_copy(vault, folders, record, std::move(order));
  Index::Transaction transaction(core_of(vault).index);
  record_copy(transaction, vault, record, copy, folders);
  if (revokes) put_debt(transaction, debt_for(vault, record, Debt::Kind::revoking));
  transaction.commit();
}

}  // namespace strew
