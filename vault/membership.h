#pragma once

#include <string>

#include "cloud/address/address.h"
#include "vault/keys.h"
#include "vault/reshape.h"

// Changing the accounts and the parity. Each function moves the data that it must, and replaces the
// root. The vault is whole at every moment, and after an interruption the same call goes on where
// it stopped. With `dry_run` nothing changes, and the summary says what would move.
namespace strew {

struct MembershipChange {
  ReshapeSummary moved;
  /// The links that must be issued again, by their shares' names.
  std::vector<std::string> broken_links;
  Pending pending;
};

/// The account must pass the probe and hold no vault. Packs are spread over it. The parity stays,
/// so a second account beside a single one adds room and no safety.
MembershipChange add_account(Vault& vault, const AccountSpec& account, bool dry_run);

/// Refuses to leave too few accounts for the parity. The account may be dead; one that is not is
/// emptied last. That is pending while a device has missed more removals than the parity.
MembershipChange remove_account(Vault& vault, std::string_view name, bool dry_run);

/// Moves or rebuilds what `name` holds onto `account`, which may have the same name.
MembershipChange replace_account(Vault& vault, std::string_view name, const AccountSpec& account,
                                 bool dry_run);

MembershipChange change_parity(Vault& vault, size_t parity, bool dry_run);

}  // namespace strew
