#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "base/error.h"

namespace strew {

/// The version of the stored format that this program writes, and the newest that it reads.
inline constexpr uint8_t kFormatVersion = 1;

enum class ObjectKind : char { marker = 'm', key_part = 'k', head = 'h', bundle = 'i' };

/// Every object but a shard starts with "strew", its kind and the format's version.
inline constexpr size_t kFrameSize = 7;
Bytes frame(ObjectKind kind);

/// What follows the frame. Throws Fault::corrupt or Fault::newer_format.
ByteView unframe(ObjectKind kind, ByteView object);

Error newer_format_error(std::string_view subject, uint64_t version);

}  // namespace strew
