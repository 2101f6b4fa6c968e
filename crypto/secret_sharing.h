#pragma once

#include <vector>

#include "base/bytes.h"

namespace strew {

/// Shamir's scheme: `count` shares (at most 254) of which any `threshold` rebuild `secret` and
/// fewer tell nothing but its length. With a threshold of one, each share is the secret.
///
/// Otherwise share i (from 0) is the byte x = i + 1 and then, for each byte of the secret, the
/// value at x of a random polynomial of degree `threshold` - 1 whose value at 0 is that byte. The
/// field is AES's: GF(2^8) modulo 0x11B. Throws Fault::invalid for a secret over 65,000 bytes or
/// a threshold that is not between 1 and `count`.
std::vector<Bytes> split_secret(ByteView secret, size_t threshold, size_t count);

/// Rebuilds a secret from at least `threshold` different shares, in any order. Throws
/// Fault::corrupt if they are malformed or too few. An altered share gives an altered secret.
Bytes combine_shares(const std::vector<Bytes>& shares, size_t threshold);

}  // namespace strew
