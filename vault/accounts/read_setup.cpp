#include "vault/accounts/read_setup.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "cloud/read_probe.h"
#include "cloud/shared_folder.h"
#include "vault/core/one_account.h"
#include "vault/core/troubles.h"
#include "vault/core/vault_core.h"
#include "vault/share/access/grants.h"

namespace strew {
namespace {

/// Amazon's policies take a moment to reach all its servers.
constexpr std::chrono::seconds kPolicyDelay(8);

AccountRecord with_read_address(AccountRecord account, const std::string& read) {
  Address address = parse_address(account.spec.url);
  address.auto_read = false;
  address.read = read;
  account.spec.url = format_address(address);
  account.spec.read_secret.clear();
  return account;
}

}  // namespace

void ReadSetup::undoing_on_failure(const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception&) {
    const Error error = current_error();
    const Advice left = undo();
    if (left.empty()) throw;
    // The advice may end in a policy, which nothing should follow.
    throw Error(error.fault(), error.what(), left.then(error.advice()));
  }
}

AccountRecord ReadSetup::admit(AccountRecord account, const std::vector<AccountSpec>& all) {
  if (!parse_address(account.spec.url).auto_read) {
    probe(account.spec, all);
  } else if (std::optional<AccountRecord> kept = with_present_grant(account, all)) {
    account = *std::move(kept);
  } else {
    return set_up(std::move(account), all);
  }
  // The grant is to have the newest login.
  const std::optional<Grant> present =
      vault_ == nullptr ? std::nullopt : grant_behind(core_of(*vault_).index, account.spec);
  if (present && present->account != account &&
      is_same_shared_place(present->account.spec, account.spec)) {
    admitted_.push_back({{random_id<GrantId>(), account, present->mark}, true});
  }
  return account;
}

void ReadSetup::record(Index::Transaction& transaction) const {
  for (const auto& [grant, was_there] : admitted_) {
    for (const Grant& earlier : grants_of(transaction.index())) {
      // A server under a new name has the grant already, and a copy of the account does not.
      const bool is_same = is_same_shared_place(earlier.account.spec, grant.account.spec) ||
                           (was_there && earlier.account.id == grant.account.id);
      if (is_same && earlier.mark == grant.mark) drop_grant(transaction, earlier.id);
    }
    put_grant(transaction, grant);
    forget_begun_grant(transaction.index().home(), grant.id);
  }
}

void ReadSetup::probe(const AccountSpec& account, const std::vector<AccountSpec>& all,
                      std::chrono::milliseconds patience) const {
  if (parse_address(account.url).read.empty()) return;
  on_account(
      account, environment_,
      [account, all, patience, &clock = environment_.clock](Account& open, const Call& call) {
        probe_read_access(account, open, all, clock, call, patience);
      });
}

// So a new key, or another option, needs no right to the policy.
std::optional<AccountRecord> ReadSetup::with_present_grant(
    AccountRecord account, const std::vector<AccountSpec>& all) const {
  if (vault_ == nullptr) return std::nullopt;
  Index& index = core_of(*vault_).index;
  const std::vector<AccountRecord> stored = accounts_of(index);
  const auto before = std::ranges::find(stored, account.id, &AccountRecord::id);
  if (before == stored.end() || !grant_behind(index, before->spec)) return std::nullopt;
  const Address then = parse_address(before->spec.url);
  const Address now = parse_address(account.spec.url);
  if (!is_same_shared_place(before->spec, account.spec) || then.tls != now.tls ||
      then.virtual_hosted != now.virtual_hosted) {
    return std::nullopt;
  }
  account = with_read_address(std::move(account), then.read);
  try {
    probe(account.spec, all);
  } catch (const Error& error) {
    if (error.fault() != Fault::denied) throw;
    return std::nullopt;
  }
  return account;
}

AccountRecord ReadSetup::set_up(AccountRecord account, const std::vector<AccountSpec>& all) {
  check_read_options(all);
  if (vault_ != nullptr && !lock_) lock_ = lock_grants(*vault_);
  const AccountSpec spec = account.spec;
  const std::shared_ptr<ReadGrant> at = open_grant(spec);
  const auto granted = std::make_shared<std::optional<Granted>>();
  on_account(spec, environment_,
             [spec, at, granted, &clock = environment_.clock](Account& /*open*/, const Call& call) {
               open_shared_folder(spec, clock)->create(call);
               *granted = at->find(call);
             });
  const bool was_there = granted->has_value();
  const auto id = random_id<GrantId>();
  // Nothing but a killed `init` can have left one in the place of a new vault.
  if (!was_there || vault_ == nullptr) begun_.push_back({id, spec});
  if (!was_there) {
    if (vault_ != nullptr)
      note_begun_grant(*core_of(*vault_).home, {id, with_read_address(account, "")});
    on_account(spec, environment_,
               [at, granted](Account& /*open*/, const Call& call) { *granted = at->make(call); });
  }
  account = with_read_address(std::move(account), granted->value().read);
  try {
    const bool is_new_policy = !was_there && parse_address(spec.url).kind == AccountKind::s3;
    probe(account.spec, all, is_new_policy ? kPolicyDelay : std::chrono::seconds(0));
  } catch (const Error& error) {
    if (error.fault() != Fault::denied) throw;
    throw Error(error.fault(), error.what(), at->steps_to_make());
  }
  admitted_.push_back({{id, account, granted->value().mark}, was_there});
  return account;
}

std::shared_ptr<ReadGrant> ReadSetup::open_grant(const AccountSpec& account) const {
  return open_read_grant(account, id_.view(), environment_.clock);
}

Advice ReadSetup::undo() {
  Home* const home = vault_ == nullptr ? nullptr : core_of(*vault_).home.get();
  Advice left;
  for (const Begun& begun : begun_) {
    if (home != nullptr && std::ranges::count(begun_grants(*home), begun.id, &Grant::id) == 0)
      continue;
    const std::shared_ptr<ReadGrant> at = open_grant(begun.account);
    try {
      ask_account(begun.account, environment_,
                  [at](Account& /*open*/, const Call& call) { return at->withdraw("", call); });
      if (home != nullptr) forget_begun_grant(*home, begun.id);
    } catch (const Error& error) {
      if (home != nullptr) note_trouble(*home, Trouble::withdrawal, error, begun.id.hex());
      left = left.then(fmt::format(
          "The read access that strew set up for account {} may still be "
          "in place: {}. {}{}",
          quote(begun.account.name), error.what(),
          home == nullptr ? "" : "Each sync tries to withdraw it. ", at->steps_to_withdraw()));
    }
  }
  return left;
}

}  // namespace strew
