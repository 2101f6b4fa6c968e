#pragma once

#include <optional>

#include "base/bytes.h"

// zstd. Any thread may call these.
namespace strew {

/// Writes `bytes` to `out` as one frame and returns its length. Empty, and quickly so for
/// incompressible bytes, unless the frame is shorter than `bytes`. `out` is as long as `bytes`.
std::optional<size_t> compress(ByteView bytes, MutableBytes out);

/// Throws Fault::corrupt unless `frame` expands to exactly `out.size()` bytes.
void decompress(ByteView frame, MutableBytes out);

}  // namespace strew
