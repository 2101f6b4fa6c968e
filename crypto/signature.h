#pragma once

#include <memory>

#include "base/bytes.h"
#include "base/id.h"
#include "crypto/key.h"

// Ed25519, as in RFC 8032. Any thread may call these.
namespace strew {

using PublicKey = Id<struct PublicKeyTag, 32>;
using Signature = Id<struct SignatureTag, 64>;

/// A private key. Copies are cheap and share it.
class Signer {
 public:
  explicit Signer(const Key& seed);

  const PublicKey& public_key() const { return public_key_; }
  /// The same message always gets the same signature.
  Signature sign(ByteView message) const;

 private:
  struct Secret;

  std::shared_ptr<const Secret> secret_;
  PublicKey public_key_;
};

/// False also if `key` is not a point of the curve.
bool is_signed_by(const PublicKey& key, ByteView message, const Signature& signature);

}  // namespace strew
