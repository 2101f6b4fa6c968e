#pragma once

#include <vector>

#include "base/id.h"
#include "crypto/hash.h"

// What a recipient asks of a direct share's owner. docs/share-format.md gives the bytes.
namespace strew {

/// Some bytes of one file.
struct DirectBlock {
  PackId token;
  uint64_t offset = 0;
  uint64_t size = 0;
};

struct DirectRequest {
  /// The numbers are sent.
  enum class Kind : uint8_t { manifest = 1, bytes, digests };

  static constexpr size_t kMostBlocks = 1024;
  /// Of a manifest or of blocks, in one answer.
  static constexpr uint64_t kMostBytes = 4 * kMiB;
  /// Of the blocks whose digests are in one answer.
  static constexpr uint64_t kMostDigestedBytes = 16 * kMiB;

  Kind kind = Kind::manifest;
  /// Of the manifest's object.
  Digest hash;
  uint64_t offset = 0;
  std::vector<DirectBlock> blocks;

  uint64_t size_of_blocks() const;

  Bytes encode() const;
  /// For anyone's bytes. Throws Fault::invalid, also past a limit, or Fault::newer_format.
  static DirectRequest decode(ByteView bytes);
};

}  // namespace strew
