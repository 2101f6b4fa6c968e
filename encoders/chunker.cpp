#include "encoders/chunker.h"

#include <algorithm>

#include "crypto/hash.h"
#include "crypto/labels.h"

namespace strew {
namespace {

/// After this many more bytes, a byte has been shifted out of the hash.
constexpr size_t kWindow = 64;
/// One place in 2^19 qualifies, which adds 512 KiB to the minimum on average.
constexpr uint64_t kCutBelow = uint64_t{1} << 45U;

}  // namespace

Chunker::Chunker(const Key& seed) {
  const Bytes table = derive_bytes(seed, label::kChunker, sizeof(gear_));
  for (size_t i = 0; i < gear_.size(); ++i) {
    gear_[i] = from_big_endian(ByteView(table).substr(i * sizeof(uint64_t)));
  }
}

size_t Chunker::find_cut(ByteView bytes, size_t searched) const {
  const size_t shortest = std::max(kMinSize, searched + 1);
  const size_t longest = std::min(kMaxSize, bytes.size());
  if (shortest <= longest) {
    const uint8_t* data = as_u8(bytes.data());
    uint64_t hash = 0;
    for (size_t i = shortest - kWindow; i < shortest - 1; ++i) hash = 2 * hash + gear_[data[i]];
#pragma GCC unroll 8
    for (size_t i = shortest - 1; i < longest; ++i) {
      hash = 2 * hash + gear_[data[i]];
      if (hash < kCutBelow) [[unlikely]] {
        return i + 1;
      }
    }
  }
  return longest == kMaxSize ? kMaxSize : 0;
}

}  // namespace strew
