#pragma once

#include <span>

#include "base/bytes.h"

// A systematic Reed-Solomon code over GF(2^8) modulo 0x11D. With k data shards at positions 0 to
// k - 1, the parity shard at position k + j is, byte by byte, the sum over i of
//
//     data[i] * ((32 xor i) * (32 + j)) / (((32 + j) xor i) * 32)
//
// where 32 + j is a sum of integers, and products and quotients are the field's. This is stored
// format. It is the Cauchy matrix 1 / ((32 + j) xor i), scaled so that its first row and first
// column are all ones. Scaling keeps every square part of a Cauchy matrix invertible, so any k
// shards give all the others. The first parity shard is plain XOR, k = 1 gives plain copies, and
// no shard depends on how many follow it.
namespace strew {

/// Data and parity together.
inline constexpr size_t kMaxShards = 32;

struct KnownShard {
  size_t position = 0;
  ByteView bytes;
};

struct WantedShard {
  size_t position = 0;
  MutableBytes bytes;
};

/// Fills the `wanted` shards, data or parity, from exactly k `known` ones in any order. Since each
/// byte stands alone, they may also be the same range of each shard. Any thread may call it.
///
/// Throws Fault::invalid if the lengths differ, a known position repeats, or a position is not
/// below kMaxShards.
void derive_shards(std::span<const KnownShard> known, std::span<const WantedShard> wanted);

}  // namespace strew
