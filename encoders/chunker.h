#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"
#include "crypto/key.h"

namespace strew {

/// Cuts a stream where its content says, so that an insertion moves only the cuts near it.
/// Chunks average about 1 MiB. Immutable; any thread may use it.
///
/// `derive_bytes(seed, label::kChunker, 2048)` is a table G of 256 big-endian 64-bit numbers. The
/// hash of some bytes starts at 0 and becomes 2 * hash + G[byte] for each, modulo 2^64. A chunk
/// ends at the first length from kMinSize on where the hash of its last 64 bytes is below 2^45,
/// and at kMaxSize if there is none.
class Chunker {
 public:
  static constexpr size_t kMinSize = 512 * kKiB;
  static constexpr size_t kMaxSize = 4 * kMiB;

  /// The cuts depend on the vault's `seed`, so they differ from vault to vault.
  explicit Chunker(const Key& seed);

  /// The length of the chunk that starts at `bytes[0]`, or zero if `bytes` ends before a cut.
  /// Never zero for kMaxSize bytes or more. At the end of a stream, what is left is a chunk.
  /// A caller that has had zero for a prefix of `bytes` passes its length as `searched`, which
  /// saves time and does not change the result.
  size_t find_cut(ByteView bytes, size_t searched = 0) const;

 private:
  std::array<uint64_t, 256> gear_{};
};

}  // namespace strew
