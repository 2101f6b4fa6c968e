#pragma once

#include <optional>
#include <string>

#include "base/bytes.h"

namespace strew {

/// As in RFC 4648, padded, on one line.
std::string to_base64(ByteView bytes);
/// Empty unless `text` is just that.
std::optional<Bytes> from_base64(std::string_view text);
/// Passes over all that is no digit, padding too. A last byte that is not whole is dropped.
Bytes from_scattered_base64(std::string_view text);

}  // namespace strew
