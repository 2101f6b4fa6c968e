#pragma once

#include <optional>

#include "base/id.h"
#include "crypto/key.h"

// X25519 (RFC 7748). Any 32 bytes are a private key. Any thread may call these.
namespace strew {

using AgreementKey = Id<struct AgreementKeyTag, 32>;

AgreementKey agreement_key_of(const Key& secret);

/// What the holders of `secret` and of the private half of `theirs` both arrive at. It is not
/// uniform, so hash it before use. Empty if `theirs` is a point of low order, for which anyone
/// would know the result.
std::optional<Key> agree(const Key& secret, const AgreementKey& theirs);

}  // namespace strew
