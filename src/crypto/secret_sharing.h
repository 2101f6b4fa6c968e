#pragma once

#include <vector>

#include "base/bytes.h"

namespace strew {

/// Shamir's scheme: `count` shares (at most 254) of which any `threshold` rebuild `secret` and
/// fewer tell nothing but its length. With a threshold of one, each share is the secret.
std::vector<Bytes> split_secret(ByteView secret, size_t threshold, size_t count);

/// Rebuilds a secret from at least `threshold` different shares, in any order. Throws
/// Fault::corrupt if they are malformed or too few. An altered share gives an altered secret.
Bytes combine_shares(const std::vector<Bytes>& shares, size_t threshold);

}  // namespace strew
