#pragma once

#include "base/bytes.h"
#include "crypto/key.h"

// AES-256-GCM itself, for this layer's own use: seal.h and hash.h choose the nonces. It comes from
// OpenSSL, which does it three times as fast as Botan 2. Any thread may call these.
namespace strew {

inline constexpr size_t kGcmNonceSize = 12;
inline constexpr size_t kGcmTagSize = 16;

/// Fills `out` with the ciphertext and the tag. `message` may be the start of `out`.
void gcm_encrypt(const Key& key, ByteView nonce, ByteView context, ByteView message,
                 MutableBytes out);

/// Decrypts `sealed`, a ciphertext and its tag, in place. False if the tag is wrong or cut.
bool gcm_decrypt(const Key& key, ByteView nonce, ByteView context, MutableBytes sealed);
/// What that would return. It leaves `sealed` as it is.
bool gcm_verify(const Key& key, ByteView nonce, ByteView context, ByteView sealed);

}  // namespace strew
