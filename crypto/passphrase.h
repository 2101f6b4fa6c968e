#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "crypto/key.h"

namespace strew {

/// Argon2id's costs.
struct StretchCost {
  uint32_t memory_kib = 64 * 1024;
  uint32_t passes = 3;
  uint32_t lanes = 1;

  bool operator==(const StretchCost&) const = default;
};

using Salt = Id<struct SaltTag>;

/// Argon2id over the passphrase's composed (NFC) spelling. Costs come from stored bytes, so those
/// past 2 GiB, 64 passes or 16 lanes, or below Argon2's own minimum, throw Fault::corrupt.
Key stretch_passphrase(std::string_view passphrase, const Salt& salt, const StretchCost& cost);

}  // namespace strew
