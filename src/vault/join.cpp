#include "base/text.h"
#include "index/fetch.h"
#include "index/keyring.h"
#include "index/marker.h"
#include "vault/parts.h"
#include "vault/reconcile.h"
#include "vault/roster.h"
#include "vault/setup.h"

namespace strew {
namespace {

struct Identified {
  VaultId vault;
  /// Those that are not the vault's, or did not answer, have a nil id and a problem.
  std::vector<AccountRecord> accounts;
  std::map<size_t, Error> problems;
};

Marker marker_of(size_t /*position*/, Account& account, const Call& call) {
  try {
    return read_marker(account, call);
  } catch (const Error& error) {
    if (error.fault() != Fault::missing) throw;
    throw Error(Fault::unreachable, "its place holds no vault",
                "Check its address, and that its drive is mounted.");
  }
}

/// Finds out from their markers which accounts these are, and which vault most of them serve.
Identified identify(const std::vector<AccountSpec>& specs, const Environment& environment) {
  Identified found;
  for (const AccountSpec& spec : specs) found.accounts.push_back({AccountId(), 0, spec});
  Grid grid(open_members(found.accounts, environment), environment.patience, environment.reporter);
  const auto markers = ask(grid, grid.everyone(), std::max<size_t>(1, specs.size() / 2),
                           Grid::Purpose::write, marker_of);
  found.problems = markers.errors;
  if (markers.values.empty()) {
    for (const auto& [position, error] : found.problems) grid.note_failure(position, error);
    throw grid.too_few("opening the vault", 1);
  }
  std::map<VaultId, size_t> votes;
  for (const auto& [position, marker] : markers.values) {
    if (++votes[marker.vault] > votes[found.vault]) found.vault = marker.vault;
  }
  for (const auto& [position, marker] : markers.values) {
    const auto twin = std::ranges::find(found.accounts, marker.account, &AccountRecord::id);
    if (marker.vault != found.vault) {
      found.problems.emplace(position, Error(Fault::unreachable, "its place holds another vault",
                                             "Check its address."));
    } else if (twin != found.accounts.end()) {
      found.problems.emplace(
          position, Error(Fault::unreachable, "it is the same place as " + quote(twin->spec.name),
                          "Name another of the vault's accounts."));
    } else {
      found.accounts[position].id = marker.account;
    }
  }
  return found;
}

/// Merges the heads of the given accounts, and returns the accounts that the vault has.
std::vector<AccountRecord> read_index(Home& home, Grid& grid, Reporter& reporter) {
  const BundleFolder bundles(home.folder() / "index");
  Index index(home,
              [&](const BundleId& id) { Fetcher(grid, home, reporter).fetch_bundle(id, bundles); });
  const Pulled pulled = pull(index, grid, merge_hooks(home), reporter);
  if (!index.state().snapshot.top.is_nil()) return accounts_of(index);
  throw pulled.unread.value_or(
      Error(Fault::corrupt, "none of these accounts holds the vault's index",
            "Name more of its accounts, or run `strew sync` on a device that has it open."));
}

Roster make_roster(const std::vector<AccountRecord>& stored,
                   const std::vector<AccountRecord>& given, Roster roster) {
  for (const AccountRecord& account : stored) {
    auto match = std::ranges::find(given, account.id, &AccountRecord::id);
    if (match == given.end()) continue;
    roster.overrides[account.id] = {account.spec, match->spec};
  }
  roster.update(stored);
  return roster;
}

}  // namespace

Vault join_vault(const std::filesystem::path& home_folder, std::string_view passphrase_text,
                 const std::vector<AccountSpec>& accounts, bool read_only,
                 const Environment& environment) {
  check_account_names(accounts);
  check_home_is_apart(home_folder, accounts);
  auto passphrase = std::make_unique<Passphrase>(passphrase_text);
  const bool rejoins = Home::exists_in(home_folder);
  std::unique_ptr<Home> home = rejoins ? Home::unlock(home_folder, *passphrase) : nullptr;

  const Identified found = identify(accounts, environment);
  if (rejoins && current_root(*home).terms.vault != found.vault) {
    throw Error(Fault::exists, "the home " + quote(home_folder.native()) + " holds another vault",
                "Choose another with --home.");
  }
  Grid grid(open_members(found.accounts, environment), environment.patience, environment.reporter);
  for (const auto& [position, error] : found.problems) grid.note_failure(position, error);
  if (!rejoins) {
    const Root root = recover_root(grid, found.vault, *passphrase, environment.reporter);
    home = Home::start(home_folder);
    set_current_root(*home, root);
  }

  Roster roster = make_roster(read_index(*home, grid, environment.reporter), found.accounts,
                              rejoins ? Roster::load(*home) : Roster());
  roster.read_only = read_only;
  roster.save(*home);
  if (!rejoins) home->set_passphrase(*passphrase, current_root(*home).stretch);
  Vault vault(std::make_unique<VaultParts>(std::move(home), std::move(passphrase), environment));
  if (read_only && rejoins && vault.parts().index.journal_bytes() > 0) {
    environment.reporter.warn(
        "changes wait in this home, and a read-only device does not deliver them");
  }
  vault.refresh();
  return vault;
}

}  // namespace strew
