#pragma once

#include <algorithm>
#include <optional>

#include "base/bytes.h"

// What every carrier holds: one part of an object, as a *stream* of a label and checked blocks.
// docs/carriers.md gives the bytes.
namespace strew {

inline constexpr ByteView kParcelMagic = "strewc";
inline constexpr size_t kLabelSize = 31;
/// The bounds of a part's size, but for the last part of an object, which may be smaller.
inline constexpr uint32_t kSmallestPart = 256;
inline constexpr uint32_t kLargestPart = 16 * kMiB;

struct ByteSpan {
  uint64_t offset = 0;
  uint64_t size = 0;

  uint64_t end() const { return offset + size; }
};

/// Says which part of which object a parcel is.
struct PartLabel {
  uint64_t total = 0;  ///< The object's size.
  uint32_t part_size = kLargestPart;
  uint32_t index = 0;
  uint32_t tag = 0;  ///< The object's CRC-32, which keeps parts of different objects apart.

  /// That of the first part of `object`.
  static PartLabel of(ByteView object, uint32_t part_size = kLargestPart);

  /// At least one, even for an empty object.
  uint64_t parts() const { return total == 0 ? 1 : (total - 1) / part_size + 1; }
  PartLabel at(uint64_t part) const { return {total, part_size, static_cast<uint32_t>(part), tag}; }
  /// Where this part lies in the object.
  uint64_t offset() const { return uint64_t{index} * part_size; }
  uint64_t size() const { return std::min<uint64_t>(part_size, total - offset()); }

  bool operator==(const PartLabel&) const = default;
};

struct Parcel {
  PartLabel label;
  Bytes bytes;
};

/// The length of the stream of a part of `size` bytes.
uint64_t stream_size(uint64_t size);
/// The largest part whose stream has at most `length` bytes.
uint64_t stream_capacity(uint64_t length);

/// The stream of the part of `object` that `label` names.
Bytes write_stream(const PartLabel& label, ByteView object);
/// Ignores what follows the stream. Throws Fault::corrupt or Fault::newer_format.
Parcel read_stream(ByteView stream);

/// Empty unless `stream` starts with a sound label of this version.
std::optional<PartLabel> read_part_label(ByteView stream);
/// Where in the stream the blocks lie that hold `range` of the part.
ByteSpan blocks_of(const PartLabel& label, ByteSpan range);
/// Takes `range` out of those blocks. Empty if they are not that part's.
std::optional<Bytes> read_blocks(const PartLabel& label, ByteSpan range, ByteView blocks);

}  // namespace strew
