#include "crypto/agreement.h"

#include <sodium.h>

#include "base/error.h"

// Botan's calls for X25519 differ from version to version, and libsodium's do not.
namespace strew {
namespace {

void start_sodium() {
  if (sodium_init() < 0) throw Error(Fault::failed, "cannot start libsodium");
}

}  // namespace

AgreementKey agreement_key_of(const Key& secret) {
  start_sodium();
  AgreementKey key;
  crypto_scalarmult_curve25519_base(as_u8(key.writable().data()), as_u8(secret.view().data()));
  return key;
}

std::optional<Key> agree(const Key& secret, const AgreementKey& theirs) {
  start_sodium();
  Key shared;
  // It fails just when the result is zero, which points of low order give.
  if (crypto_scalarmult_curve25519(as_u8(shared.writable().data()), as_u8(secret.view().data()),
                                   as_u8(theirs.view().data())) != 0) {
    return std::nullopt;
  }
  return shared;
}

}  // namespace strew
