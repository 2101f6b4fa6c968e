#include "crypto/signature.h"

#include <botan/ed25519.h>
#include <botan/pubkey.h>
#include <botan/rng.h>

namespace strew {
namespace {

constexpr const char* kUnhashed = "Pure";

/// Newer versions of Botan 3 have `from_seed`, and deprecate the constructor that it replaces.
template <typename PrivateKey>
PrivateKey key_from_seed(ByteView seed) {
  const Botan::secure_vector<uint8_t> bytes(seed.begin(), seed.end());
  if constexpr (requires { PrivateKey::from_seed(bytes); }) {
    return PrivateKey::from_seed(bytes);
  } else {
    return PrivateKey(bytes);
  }
}

}  // namespace

struct Signer::Secret {
  explicit Secret(ByteView seed) : key(key_from_seed<Botan::Ed25519_PrivateKey>(seed)) {}

  Botan::Ed25519_PrivateKey key;
};

Signer::Signer(const Key& seed) : secret_(std::make_shared<const Secret>(seed.view())) {
  const std::vector<uint8_t> point = secret_->key.public_key_bits();
  public_key_ = PublicKey::from_bytes(Bytes(point.begin(), point.end()));
}

Signature Signer::sign(ByteView message) const {
  Botan::Null_RNG unused;
  Botan::PK_Signer signer(secret_->key, unused, kUnhashed);
  const auto signature = signer.sign_message(as_u8(message.data()), message.size(), unused);
  return Signature::from_bytes(Bytes(signature.begin(), signature.end()));
}

bool is_signed_by(const PublicKey& key, ByteView message, const Signature& signature) {
  const Botan::Ed25519_PublicKey point(as_u8(key.view().data()), PublicKey::kSize);
  Botan::PK_Verifier verifier(point, kUnhashed);
  return verifier.verify_message(as_u8(message.data()), message.size(),
                                 as_u8(signature.view().data()), Signature::kSize);
}

}  // namespace strew
