#pragma once

#include "encoders/carrier/kind.h"
#include "encoders/carrier/parcel.h"

// Turns a part of an object into a valid file of some kind, and back. Any thread may call these.
namespace strew {

/// No file that strew writes comes near this, also after a service has added to it.
inline constexpr uint64_t kLargestCarrierFile = 96 * kMiB;

/// The file for the part of `object` that `label` names.
Bytes pack_carrier(CarrierKind kind, const PartLabel& label, ByteView object);

/// For anyone's file, with or without a cover. What a service changes without loss does not
/// matter. Throws Fault::corrupt or Fault::newer_format, with a cause that starts "it" or "its".
Parcel unpack_carrier(CarrierKind kind, ByteView file);

/// The exact size of the file for a part of `size` bytes. It never falls as `size` grows.
uint64_t packed_size(CarrierKind kind, uint64_t size);
/// The largest part whose file has at most `file_size` bytes, or zero.
uint32_t part_capacity(CarrierKind kind, uint64_t file_size);

/// How many of a file's last bytes `ends_whole` needs.
inline constexpr size_t kLongestEnding = 12;
/// Whether a file's last bytes show that it was not cut short. Only pictures can show it.
bool ends_whole(CarrierKind kind, ByteView last_bytes);

// A file that is still as `pack_carrier` wrote it can be read in pieces. For any other, the two
// readers below give nothing, and never wrong bytes.

/// Where the label lies in a file, and the label in those bytes.
ByteSpan label_extent(CarrierKind kind);
std::optional<PartLabel> peek_label(CarrierKind kind, ByteView extent);

/// Where `range` of a part lies in its file, and that range in those bytes.
ByteSpan range_extent(CarrierKind kind, const PartLabel& label, ByteSpan range);
std::optional<Bytes> peek_range(CarrierKind kind, const PartLabel& label, ByteSpan range,
                                ByteView extent);

}  // namespace strew
