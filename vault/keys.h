#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cloud/address/address.h"
#include "vault/vault.h"

// Replacing the root key. A new root counts only once every account holds its part. Until then the
// change is pending: commits go on under the old root, and any later commit finishes it.
namespace strew {

/// Why a change is not finished, and what will finish it. Empty if it is finished.
using Pending = std::optional<Error>;

/// What waits for a new root: a shred, or a change of passphrase, tokens, accounts or parity.
/// Touches only the home.
Pending pending_rotation(const Vault& vault);

/// Whether `text` opens this home. It costs as much as unlocking does.
bool is_passphrase(const Vault& vault, std::string_view text);

/// Uploads no data. While it is pending, both passphrases open this home.
///
/// If another device has already changed the passphrase to this one, this home only follows. So
/// call it without a `refresh`, which would throw Fault::wrong_passphrase.
Pending change_passphrase(Vault& vault, std::string_view text);

struct Tokens {
  /// Printable, each with a checksum.
  std::vector<std::string> tokens;
  /// They open the vault, and earlier ones no longer do, once this is empty.
  Pending pending;
};

/// Deals `count` tokens (at most 64), of which any `needed` stand in for the passphrase. They
/// outlast shreds and changes of passphrase.
Tokens split_key(Vault& vault, size_t needed, size_t count);

/// As `join_vault`, but opens the vault with tokens, and changes its passphrase to `passphrase`.
/// See `pending_rotation` for whether that has finished. Throws Fault::invalid for mistyped or too
/// few tokens, and Fault::wrong_passphrase for those of another vault or an earlier split.
Vault recover_vault(const std::filesystem::path& home, const std::vector<std::string>& tokens,
                    std::string_view passphrase, const std::vector<AccountSpec>& accounts,
                    const Environment& environment);

}  // namespace strew
