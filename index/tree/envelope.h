#pragma once

#include <optional>

#include "base/buffer.h"
#include "crypto/key.h"

// The form that chunks and pages share: compressed if that makes them shorter, then sealed under
// a key of their own. A sealed length tells which it was, given the plain length.
namespace strew {

/// The bytes to seal for `plain`: itself, or a zstd frame in a buffer of this thread that the
/// thread's next call reuses.
ByteView condense(ByteView plain);

/// Seals `condensed` into `out`, which is kSealTagSize longer, and returns the new key.
Key seal_into(ByteView condensed, MutableBytes out);

/// The plain bytes, or nothing if `sealed` is not what was stored. It overwrites `sealed`, and the
/// result may share its memory.
std::optional<Buffer> open_envelope(const Key& key, const Buffer& sealed, size_t plain_size);

}  // namespace strew
