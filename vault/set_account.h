#pragma once

#include "vault/share/upkeep.h"

namespace strew {

/// Creates the `shared/` folder of `account`, which has its marker, and judges its `read=` option;
/// see `probe_read_access`. `vault` is all the accounts, this one included. Errors name the
/// account.
void check_read_access(const AccountSpec& account, const std::vector<AccountSpec>& vault,
                       const Environment& environment);

/// The account as this device uses it. Throws Fault::missing, naming those that there are.
AccountSpec account_named(const Vault& vault, std::string_view name);

/// Whether the stored secret, or read secret, may be used with the changed address.
bool may_keep_secret(const AccountSpec& stored, const AccountSpec& changed);
bool may_keep_read_secret(const AccountSpec& stored, const AccountSpec& changed);

/// Gives the account of that name another address, options or secrets, and commits; other devices
/// follow. The address must lead to the same account, as its marker shows, and read access is
/// probed. Shares then move to the read access as it is now.
///
/// The old address need not work, so it needs a quorum only with the new one.
ShareChanges set_account(Vault& vault, const AccountSpec& changed);

}  // namespace strew
