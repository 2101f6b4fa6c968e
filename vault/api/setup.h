#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "vault/api/vault.h"

// Making a vault, and opening one on a new device.

namespace strew {

/// Throws Fault::invalid unless these accounts and parity could make a vault. Contacts nothing,
/// so it can come before any prompt.
void check_vault_plan(const std::vector<AccountSpec>& accounts, std::optional<size_t> parity);

/// The parts of that which hold for `join_vault` too: the number of accounts, their names and URLs.
void check_account_names(const std::vector<AccountSpec>& accounts);

/// Throws Fault::invalid if `path`, which is the "home" or the "key file", lies in a folder
/// account.
void check_is_apart(const std::string& what, const std::filesystem::path& path,
                    const std::vector<AccountSpec>& accounts);

/// Makes a vault, and its first device in `home`. Parity defaults to 1, or 0 for one account.
/// Every account must pass the probe, hold no vault and be a place of its own. After a failure
/// the same call may be made again.
Vault create_vault(const std::filesystem::path& home, std::string_view passphrase,
                   const std::vector<AccountSpec>& accounts, std::optional<size_t> parity,
                   const Environment& environment);

/// Opens an existing vault as a new device in `home`, from any k of its accounts. These are
/// recognised by their markers, whatever they are called here; their addresses and secrets win
/// over the stored ones on this device; a quota or read access that they leave out stays. Writes
/// nothing to the accounts.
///
/// If `home` already belongs to the same vault, it keeps its work and takes the given addresses,
/// and the passphrase if that was changed elsewhere.
Vault join_vault(const std::filesystem::path& home, std::string_view passphrase,
                 const std::vector<AccountSpec>& accounts, bool read_only,
                 const Environment& environment);

/// As `join_vault`, but opens the vault with tokens, and changes its passphrase to `passphrase`.
/// See `pending_rotation` for whether that has finished. Throws Fault::invalid for mistyped or too
/// few tokens, and Fault::wrong_passphrase for those of another vault or an earlier split.
Vault recover_vault(const std::filesystem::path& home, const std::vector<std::string>& tokens,
                    std::string_view passphrase, const std::vector<AccountSpec>& accounts,
                    const Environment& environment);

}  // namespace strew
