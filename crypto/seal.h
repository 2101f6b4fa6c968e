#pragma once

#include <optional>

#include "base/bytes.h"
#include "crypto/key.h"

// AES-256-GCM. Any thread may call these.
namespace strew {

inline constexpr size_t kSealTagSize = 16;

/// For a key that seals one message and nothing else, ever: the nonce is zero.
/// `out` is kSealTagSize longer than `message`.
void seal_once(const Key& key, ByteView message, MutableBytes out);

/// Undoes `seal_once` in place, and returns the message's part of `buffer`. Empty if the bytes
/// are not what was sealed; `buffer` then holds rubbish.
std::optional<ByteView> open_once(const Key& key, MutableBytes buffer);
/// Whether that would succeed. It is quicker than opening a copy.
bool would_open_once(const Key& key, ByteView sealed);

/// For a key that seals many messages: a random 12-byte nonce, the ciphertext, the tag.
/// `context` is authenticated but not stored.
Bytes seal(const Key& key, ByteView context, ByteView message);

/// Empty unless `sealed` came from `seal` with this key and context.
std::optional<Bytes> unseal(const Key& key, ByteView context, ByteView sealed);

}  // namespace strew
