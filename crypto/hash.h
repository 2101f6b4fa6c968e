#pragma once

#include "base/bytes.h"
#include "base/id.h"
#include "crypto/key.h"

// Any thread may call these.
namespace strew {

using Digest = Id<struct DigestTag, 32>;
using Checksum = Id<struct ChecksumTag, 16>;

Digest sha256(ByteView bytes);
Digest hmac_sha256(ByteView key, ByteView message);

/// HKDF-Expand with SHA-256: `size` bytes (at most 8160) for the purpose `label`.
Bytes derive_bytes(const Key& key, std::string_view label, size_t size);
Key derive_key(const Key& key, std::string_view label);

/// AES-256-GMAC, with `number` as the last eight bytes of the nonce, big-endian. One key and
/// number must only ever be published for one message.
Checksum keyed_checksum(const Key& key, uint64_t number, ByteView bytes);

/// Takes a time that depends on the lengths alone.
bool same_secret(ByteView a, ByteView b);

}  // namespace strew
