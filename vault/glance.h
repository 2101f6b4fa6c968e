#pragma once

#include <string>
#include <vector>

#include "crypto/hash.h"
#include "vault/vault.h"

namespace strew {

/// What a process knows of its vault without asking any account.
struct Glance {
  /// Changes whenever anything in the index does.
  Digest revision;
  /// The accounts that were out of reach when last tried.
  std::vector<std::string> away;
};

Glance glance_at(const Vault& vault);

}  // namespace strew
