#pragma once

#include <filesystem>
#include <optional>
#include <set>

#include "base/id.h"
#include "crypto/key.h"

// A key file holds secrets that never go to an account, one to a line, for any number of vaults.
// Changes are durable, exclude each other, and keep every line that they are not about. So two
// copies are merged by joining their lines.
namespace strew {

/// The start of a secret's SHA-256.
using SecretId = Id<struct SecretTag>;

/// Adds a new random secret, creating the file if it is missing. Throws Fault::invalid rather than
/// change a file that is no key file.
SecretId add_secret(const std::filesystem::path& file, const VaultId& vault);

bool has_secret(const std::filesystem::path& file, const SecretId& id);

/// Throws Fault::wrong_passphrase if `file` is not named, not there, or lacks the secret.
Key find_secret(const std::filesystem::path& file, const SecretId& id);

void drop_secrets(const std::filesystem::path& file, const std::set<SecretId>& ids);

}  // namespace strew
