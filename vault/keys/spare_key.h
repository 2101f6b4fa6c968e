#pragma once

#include <filesystem>
#include <optional>

#include "crypto/key.h"

// A home's key, left in the home under a key that only the vault's index holds. It opens the home
// after the passphrase was replaced elsewhere, whether or not the index knows the device.
namespace strew {

struct VaultCore;

/// Durable on return.
void leave_spare_key(const VaultCore& core);
/// Empty if the home has none, or is another vault's.
std::optional<Key> find_spare_key(const std::filesystem::path& home, const Key& seed);

}  // namespace strew
