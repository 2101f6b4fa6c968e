#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "cloud/address/read_address.h"
#include "cloud/probe.h"
#include "cloud/read_probe.h"
#include "cloud/shared_folder.h"
#include "cloud/wrap/wrap.h"
#include "index/heads/marker.h"
#include "vault/accounts/admission.h"
#include "vault/api/accounts.h"
#include "vault/api/setup.h"
#include "vault/core/change.h"
#include "vault/core/roster.h"
#include "vault/core/vault_core.h"
#include "vault/share/shared_folders.h"

namespace strew {
namespace {

/// Gives up on an account that hangs.
void on_account(const AccountSpec& spec, const Environment& environment,
                const AccountPool::Task& task) {
  AccountPool pool(open_members({{.spec = spec}}, environment), environment.timeouts,
                   environment.reporter);
  if (const AccountPool::Outcome error =
          pool.run({0}, 1, AccountPool::Purpose::write, task).front()) {
    throw error->within("account " + quote(spec.name));
  }
}

AccountRecord record_named(const std::vector<AccountRecord>& accounts, std::string_view name) {
  std::string names;
  for (const AccountRecord& account : accounts) {
    if (account.spec.name == name) return account;
    names += (names.empty() ? "" : ", ") + quote(account.spec.name);
  }
  throw Error(Fault::missing, "the vault has no account " + quote(name),
              fmt::format("Its accounts are {}.", names));
}

void check_options_fit(const AccountSpec& before, const AccountSpec& now,
                       const Environment& environment) {
  const Wrapping wrapping = wrapping_for(parse_address(now.url));
  if (wrapping == wrapping_for(parse_address(before.url))) return;
  on_account(rewrapped(now, {}), environment, [wrapping](size_t, Account& files, const Call& call) {
    check_wrapping_fits(files, wrapping, call);
  });
}

void check_same_account(Vault& vault, const AccountRecord& changed) {
  on_account(changed.spec, core_of(vault).environment,
             [marker = Marker{vault.id(), changed.id}, address = parse_address(changed.spec.url)](
                 size_t, Account& account, const Call& call) {
               try {
                 expect_marker(account, marker, call);
               } catch (const Error& error) {
                 throw Error(error.fault(), error.what(),
                             error.advice().then(NextStep::replace_account));
               }
               try {
                 probe_account(account, address, call);
               } catch (const Error& error) {
                 if (error.fault() != Fault::full) throw;
               }
             });
}

void check_shares_keep_a_place(const Vault& vault, const AccountRecord& changed) {
  const auto is_other = [&](const ShareAccount& place) { return place.account.id != changed.id; };
  const size_t shares = list_shares(vault).size();
  if (shares == 0 || !parse_address(changed.spec.url).read.empty() ||
      std::ranges::any_of(share_accounts(vault), is_other)) {
    return;
  }
  throw Error(Fault::conflict,
              fmt::format("the read access of account {} is the only one, and serves {}",
                          quote(changed.spec.name), count_of(shares, "share")),
              "Keep its read= option, give another account one, or unshare first.");
}

/// Two spellings may lead to one folder, so this is judged by effect.
bool is_same_folder(const AccountSpec& before, const AccountSpec& now, Clock& clock) {
  const std::string name = "probe-" + to_hex(random_bytes(16));
  const std::vector<ObjectInfo> seen = [&] {
    const std::shared_ptr<Account> folder = open_shared_folder(now, clock);
    folder->put(name, name, {});
    std::vector<ObjectInfo> objects = open_shared_folder(before, clock)->list("", {});
    folder->remove(name, {});
    return objects;
  }();
  return std::ranges::count(seen, name, &ObjectInfo::name) > 0;
}

/// If the account's shares now lie elsewhere, or nowhere.
void clear_former_folder(Vault& vault, const AccountSpec& before, const AccountSpec& now,
                         Reporter& reporter) {
  const Address old_address = parse_address(before.url);
  // The old address and secret may be of no use any more.
  Address address = parse_address(now.url);
  const bool still_shares = !address.read.empty();
  if (old_address.read.empty() || (still_shares && address.shared == old_address.shared)) return;
  address.read = old_address.read;
  address.shared = old_address.shared;
  const AccountSpec former{now.name, format_address(address), now.secret};
  const Environment& environment = core_of(vault).environment;
  try {
    if (still_shares && is_same_folder(former, now, environment.clock)) return;
    clear_shared_folder(vault, former);
  } catch (const Error& error) {
    reporter.warn(fmt::format("the former shared folder {} was not emptied ({}). Delete it.",
                              quote(shared_place_of(address).path), error.what()));
  }
}

/// A secret is never sent to another server than the one it was given for.
bool is_same_login(const Address& a, const Address& b) {
  return a.kind == b.kind && a.user == b.user && a.host == b.host && (b.tls || !a.tls);
}

Address read_place_of(const Address& account) {
  return account.read.empty() ? Address() : parse_read_address(account.read).place;
}

}  // namespace

void check_read_access(const AccountSpec& account, const std::vector<AccountSpec>& vault,
                       const Environment& environment) {
  if (parse_address(account.url).read.empty()) return;
  on_account(account, environment,
             [account, vault, &clock = environment.clock](size_t, Account& open, const Call& call) {
               probe_read_access(account, open, vault, clock, call);
             });
}

AccountSpec account_named(const Vault& vault, std::string_view name) {
  return record_named(core_of(vault).connections()->accounts(), name).spec;
}

bool may_keep_secret(const AccountSpec& stored, const AccountSpec& changed) {
  return is_same_login(parse_address(stored.url), parse_address(changed.url));
}

bool may_keep_read_secret(const AccountSpec& stored, const AccountSpec& changed) {
  return is_same_login(read_place_of(parse_address(stored.url)),
                       read_place_of(parse_address(changed.url)));
}

ShareChanges set_account(Vault& vault, const AccountSpec& changed, const Operation& operation) {
  vault.require_writable();
  VaultCore& core = core_of(vault);
  AccountRecord record = record_named(accounts_of(core.index), changed.name);
  const AccountSpec before = std::exchange(record.spec, changed);
  std::vector<AccountSpec> all;
  for (const AccountRecord& account : accounts_of(core.index)) {
    all.push_back(account.id == record.id ? changed : account.spec);
  }
  check_vault_plan(all, std::nullopt);
  check_is_apart("home", core.home->folder(), {changed});
  check_shares_keep_a_place(vault, record);
  check_options_fit(before, changed, core.environment);
  check_same_account(vault, record);
  check_read_access(changed, all, core.environment);
  {
    Index::Transaction transaction(core.index);
    put_account(transaction, record);
    Roster roster = Roster::load(*core.home);
    roster.overrides.erase(record.id);
    roster.save(*core.home);
    transaction.commit();
  }
  core.follow_roster();
  vault.refresh();
  vault.commit();

  ShareChanges changes = replace_shares(vault, operation);
  const ShareRepair repair = repair_shares(vault, 0, operation);
  if (changes.failed.empty() && repair.unmended_objects == 0) {
    clear_former_folder(vault, before, changed, reporter_of(vault, operation));
  }
  return changes;
}

}  // namespace strew
