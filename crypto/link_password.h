#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "crypto/key.h"

// The password of a link for browsers. It uses only what WebCrypto has. Any thread may call these.
namespace strew {

/// In NFC, and without what JavaScript's `trim` takes from its ends.
std::string tidy_link_password(std::string_view password);
/// PBKDF2-HMAC-SHA-256 over that.
Key link_password_key(std::string_view password, ByteView salt, uint32_t rounds);

/// As `seal` with no context, so that `unseal` opens it. The nonce is the start of the message's
/// SHA-256, so one message always gives the same bytes. The message must be unguessable.
Bytes seal_repeatably(const Key& key, ByteView message);

}  // namespace strew
