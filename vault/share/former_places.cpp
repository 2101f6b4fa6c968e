#include <algorithm>

#include "base/text.h"
#include "vault/core/vault_core.h"
#include "vault/share/access/grants.h"
#include "vault/share/mailboxes.h"
#include "vault/share/placement.h"
#include "vault/share/records.h"
#include "vault/share/shared_folders.h"
#include "vault/share/upkeep.h"

// Shared folders that are no longer used, and may still hold copies.
namespace strew {
namespace {

/// Whether accounts without read access may hold the copy of a link.
bool has_unread_copy(Index& index) {
  const std::vector<Debt> debts = debts_of(index);
  return std::ranges::any_of(unread_copies(index), [&](const ShareId& id) {
    return std::ranges::count(debts, id, &Debt::share) > 0 ||
           !find_share_cells(index, id).value_or(ShareCells()).terms.empty();
  });
}

}  // namespace

void note_account_change(Index::Transaction& transaction, const AccountRecord& before,
                         const std::optional<AccountRecord>& after, Timestamp now) {
  note_forwarding(transaction, before, after, now);
  const Address was = parse_address(before.spec.url);
  const bool is_given_up =
      was.read.empty() ? was.kind != AccountKind::imap && has_unread_copy(transaction.index()) &&
                             (!after || parse_address(after->spec.url).shared != was.shared)
                       : !after || !has_same_shared_folder(before, *after);
  if (is_given_up) put_former_place(transaction, before);
}

std::vector<Share> links_on(const Vault& vault, const AccountId& account) {
  std::vector<Share> links;
  for (const ShareRecord& record : share_records(vault)) {
    if (record.share.is_announced() || record.revisions.empty()) continue;
    std::vector<ShareAccount> places = places_open_to(vault, record);
    std::erase_if(places, [&](const ShareAccount& place) { return place.id() == account; });
    if (is_misplaced(vault, record, places)) links.push_back(record.share);
  }
  return links;
}

std::set<std::string> accounts_with_former_copies(const Vault& vault) {
  std::set<std::string> names;
  for (const auto& [id, account] : former_places(core_of(vault).index))
    names.insert(account.spec.name);
  for (const UnusedGrant& unused : unused_grants(vault))
    names.insert(unused.grant.account.spec.name);
  return names;
}

void forget_former_copies(const Change& change, std::string_view account) {
  Vault& vault = change.vault();
  auto forwarding = forwarding_places(core_of(vault).index);
  std::erase_if(forwarding,
                [&](const auto& one) { return one.second.account.spec.name != account; });
  if (forwarding.empty() && !accounts_with_former_copies(vault).contains(std::string(account))) {
    throw Error(Fault::missing,
                "no former shared folder of an account " + quote(account) + " waits to be emptied",
                NextStep::list_shares);
  }
  {
    const std::vector<UnusedGrant> unused = unused_grants(vault);
    const File lock = lock_grants(vault);
    Index::Transaction transaction(core_of(vault).index);
    forget_grants(transaction, vault, unused, account);
    for (const auto& [id, former] : former_places(transaction.index())) {
      if (former.spec.name == account) drop_former_place(transaction, id);
    }
    for (const auto& [id, place] : forwarding) drop_forwarding_place(transaction, id);
    transaction.commit();
  }
  vault.commit();
}

}  // namespace strew
