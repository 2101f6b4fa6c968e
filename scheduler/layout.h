#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/id.h"
#include "crypto/hash.h"
#include "crypto/key.h"

namespace strew {

inline constexpr size_t kMaxPackSize = 16 * kMiB;
inline constexpr size_t kMaxAccounts = 32;

struct Shard {
  AccountId account;
  ShardId id;
  Checksum checksum;  ///< `keyed_checksum(check_key, its position, its bytes)`.

  bool operator==(const Shard&) const = default;
};

/// Where a pack's bytes lie. The pack is padded with zeros to a multiple of `data_shards` and cut
/// into that many consecutive pieces; parity shards of the same length follow.
struct PackLayout {
  uint32_t size = 0;
  uint32_t data_shards = 1;
  Key check_key;
  std::vector<Shard> shards;
  /// How many accounts could have taken a shard, and were left out by choice.
  uint32_t passed_over = 0;

  uint32_t shard_size() const { return (size + data_shards - 1) / data_shards; }
  size_t parity_shards() const { return shards.size() - data_shards; }
  bool operator==(const PackLayout&) const = default;
};

/// The name of a shard's object: `data/<first digit>/<32 digits>`.
inline std::string object_name(const ShardId& id) {
  const std::string hex = id.hex();
  return "data/" + hex.substr(0, 1) + "/" + hex;
}

}  // namespace strew
