#pragma once

#include <memory>

#include "encoders/carrier/kind.h"
#include "encoders/carrier/parcel.h"

namespace strew {

/// Someone's picture, decoded, to hide parts of objects in. It keeps nothing of the file but what
/// the picture shows. For one thread.
class Cover {
 public:
  virtual ~Cover() = default;

  /// The largest part that it holds.
  uint32_t capacity() const {
    return static_cast<uint32_t>(std::min<uint64_t>(stream_capacity(holds()), kLargestPart));
  }
  /// A file for `unpack_carrier`, with the part of `object` that `label` names. That part is no
  /// larger than `capacity`.
  Bytes pack(const PartLabel& label, ByteView object) { return hide(write_stream(label, object)); }

  /// The most that such a file takes.
  virtual uint64_t file_size() const = 0;

 protected:
  /// How many bytes of a stream it holds.
  virtual uint64_t holds() const = 0;
  virtual Bytes hide(ByteView stream) = 0;
};

/// By a file's first bytes. Empty unless they are those of a PNG or JPEG file.
std::optional<CarrierKind> picture_kind_of(ByteView start);

/// For anyone's file. A picture whose files might be larger than `most` bytes is cropped to its
/// middle. Throws Fault::corrupt, with a cause that starts "it" or "its".
std::unique_ptr<Cover> open_cover(CarrierKind kind, ByteView file, uint64_t most);

}  // namespace strew
