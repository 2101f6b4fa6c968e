#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/file.h"
#include "cloud/grant/read_grant.h"
#include "index/tables/grants.h"
#include "vault/api/vault.h"

namespace strew {

/// Gives accounts their read access during one command: sets it up where they say `read=auto`,
/// probes it, and takes back what it has set up if the command fails. For one thread, and not to be
/// kept while shares are settled.
class ReadSetup {
 public:
  /// For a vault that is being made. `environment` must outlive it.
  ReadSetup(const VaultId& id, const Environment& environment)
      : id_(id), environment_(environment) {}
  explicit ReadSetup(Vault& vault)
      : id_(vault.id()), environment_(vault.environment()), vault_(&vault) {}

  /// Runs `work`, which calls the two functions below. If that throws, what was set up is withdrawn
  /// again, unless the vault has recorded it by then. If that fails too, the error says so.
  void undoing_on_failure(const std::function<void()>& work);

  /// Returns the account, which has its marker, as it is to be stored: with a read address in place
  /// of `read=auto`. See `probe_read_access`; `all` includes this one. Errors name the account.
  AccountRecord admit(AccountRecord account, const std::vector<AccountSpec>& all);

  /// For the transaction that stores what `admit` has returned.
  void record(Index::Transaction& transaction) const;

 private:
  struct Admitted {
    Grant grant;
    /// Whether the provider had it before this command.
    bool was_there = false;
  };
  struct Begun {
    GrantId id;
    AccountSpec account;
  };

  void probe(const AccountSpec& account, const std::vector<AccountSpec>& all,
             std::chrono::milliseconds patience = {}) const;
  /// The account with the grant that it has already, if that still works for it.
  std::optional<AccountRecord> with_present_grant(AccountRecord account,
                                                  const std::vector<AccountSpec>& all) const;
  AccountRecord set_up(AccountRecord account, const std::vector<AccountSpec>& all);
  std::shared_ptr<ReadGrant> open_grant(const AccountSpec& account) const;
  /// Returns what must be said of those that are left.
  Advice undo();

  const VaultId id_;
  const Environment& environment_;
  /// Null while the vault is being made.
  Vault* const vault_ = nullptr;
  std::optional<File> lock_;
  std::vector<Begun> begun_;
  std::vector<Admitted> admitted_;
};

}  // namespace strew
