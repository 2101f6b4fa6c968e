#include "crypto/signature.h"

#include <botan/ed25519.h>
#include <botan/pubkey.h>
#include <botan/rng.h>

namespace strew {
namespace {

constexpr const char* kUnhashed = "Pure";

}  // namespace

struct Signer::Secret {
  explicit Secret(ByteView seed) : key(Botan::secure_vector<uint8_t>(seed.begin(), seed.end())) {}

  Botan::Ed25519_PrivateKey key;
};

Signer::Signer(const Key& seed) : secret_(std::make_shared<const Secret>(seed.view())) {
  const std::vector<uint8_t>& point = secret_->key.get_public_key();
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
