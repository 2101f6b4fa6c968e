#include "crypto/agreement.h"

#include <botan/curve25519.h>

#include "crypto/hash.h"

namespace strew {

AgreementKey agreement_key_of(const Key& secret) {
  AgreementKey key;
  Botan::curve25519_basepoint(as_u8(key.writable().data()), as_u8(secret.view().data()));
  return key;
}

std::optional<Key> agree(const Key& secret, const AgreementKey& theirs) {
  Key shared;
  Botan::curve25519_donna(as_u8(shared.writable().data()), as_u8(secret.view().data()),
                          as_u8(theirs.view().data()));
  if (same_secret(shared.view(), Key().view())) return std::nullopt;
  return shared;
}

}  // namespace strew
