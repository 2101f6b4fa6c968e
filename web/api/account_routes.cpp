#include "vault/membership.h"
#include "vault/set_account.h"
#include "web/api/route.h"

// Changing the accounts and the parity.
namespace strew::web {
namespace {

AccountSpec new_account_of(const RouteCall& call) {
  AccountSpec account = read_account(call.in.object("account"));
  require_secret(account);
  require_read_secret(account);
  return account;
}

Json change_json(const Vault& vault, const MembershipChange& change, bool dry_run) {
  return {{"accounts", vault.accounts().size()},
          {"parity", vault.parity()},
          {"moved_packs", change.moved.packs},
          {"moved_bytes", change.moved.bytes},
          {"failed_packs", change.moved.failed},
          {"broken_links", list_json(change.broken_links, spell_name)},
          {"pending", problem_json(change.pending)},
          {"dry_run", dry_run}};
}

using Rearrangement = std::function<MembershipChange(Vault&, bool dry_run)>;

dav::Response rearrange(const RouteCall& call, Bytes subject, const Rearrangement& step) {
  const bool dry_run = call.in.flag("dry_run");
  return start_job(call, std::move(subject), Stoppable::no,
                   [step, dry_run](Served& served, const std::stop_token& /*stop*/) {
                     Vault& vault = served.vault;
                     vault.refresh();
                     const MembershipChange plan = step(vault, true);
                     if (dry_run) return change_json(vault, plan, true);
                     served.jobs.restart_progress(plan.moved.bytes);
                     return change_json(vault, step(vault, false), false);
                   });
}

dav::Response post_accounts_add(const RouteCall& call) {
  require_passphrase(call);
  const AccountSpec account = new_account_of(call);
  return rearrange(call, account.name, [account](Vault& vault, bool dry_run) {
    return add_account(vault, account, dry_run);
  });
}

dav::Response post_accounts_replace(const RouteCall& call) {
  require_passphrase(call);
  const std::string name = call.in.text("name");
  return rearrange(call, name, [name, account = new_account_of(call)](Vault& vault, bool dry_run) {
    return replace_account(vault, name, account, dry_run);
  });
}

dav::Response post_accounts_remove(const RouteCall& call) {
  require_passphrase(call);
  const std::string name = account_named(call.vault(), call.in.text("name")).name;
  return rearrange(call, name, [name](Vault& vault, bool dry_run) {
    return remove_account(vault, name, dry_run);
  });
}

dav::Response post_parity(const RouteCall& call) {
  require_passphrase(call);
  return rearrange(call, "", [parity = call.in.count("parity")](Vault& vault, bool dry_run) {
    return change_parity(vault, parity, dry_run);
  });
}

Json set_account_json(const AccountSpec& account, const ShareChanges& changes) {
  Json links = Json::array();
  for (const Share& share : changes.renewed) {
    if (share.kind != ShareKind::link) continue;
    links.push_back({{"path", spell(share.path)}, {"ref", format_link(share.ticket)}});
  }
  return {{"name", account.name},
          {"url", account.url},
          {"new_links", links},
          {"failed_shares", changes.failed.size()}};
}

dav::Response post_accounts_set(const RouteCall& call) {
  require_passphrase(call);
  AccountSpec changed = read_account(call.in.object("account"));
  const AccountSpec stored = account_named(call.vault(), changed.name);
  if (changed.secret.empty() && may_keep_secret(stored, changed)) changed.secret = stored.secret;
  if (changed.read_secret.empty() && may_keep_read_secret(stored, changed)) {
    changed.read_secret = stored.read_secret;
  }
  require_secret(changed);
  require_read_secret(changed);
  return start_job(call, changed.name, Stoppable::no,
                   [changed](Served& served, const std::stop_token& /*stop*/) {
                     served.vault.refresh();
                     return set_account_json(changed, set_account(served.vault, changed));
                   });
}

}  // namespace

ApiRoutes account_routes() {
  return {{"POST", "accounts/add", "passphrase account dry_run", post_accounts_add},
          {"POST", "accounts/replace", "passphrase name account dry_run", post_accounts_replace},
          {"POST", "accounts/remove", "passphrase name dry_run", post_accounts_remove},
          {"POST", "accounts/set", "passphrase account", post_accounts_set},
          {"POST", "parity", "passphrase parity dry_run", post_parity}};
}

}  // namespace strew::web
