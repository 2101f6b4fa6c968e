#include "crypto/seal.h"

#include <array>

#include "crypto/gcm.h"

namespace strew {
namespace {

static_assert(kSealTagSize == kGcmTagSize);

constexpr std::array<char, kGcmNonceSize> kZeros{};
constexpr ByteView kZeroNonce{kZeros.data(), kZeros.size()};

}  // namespace

void seal_once(const Key& key, ByteView message, MutableBytes out) {
  gcm_encrypt(key, kZeroNonce, {}, message, out);
}

std::optional<ByteView> open_once(const Key& key, MutableBytes buffer) {
  if (!gcm_decrypt(key, kZeroNonce, {}, buffer)) return std::nullopt;
  return view_of(buffer.first(buffer.size() - kSealTagSize));
}

bool would_open_once(const Key& key, ByteView sealed) {
  return gcm_verify(key, kZeroNonce, {}, sealed);
}

Bytes seal(const Key& key, ByteView context, ByteView message) {
  Bytes sealed(kGcmNonceSize + message.size() + kSealTagSize, '\0');
  const MutableBytes nonce = MutableBytes(sealed).first(kGcmNonceSize);
  fill_random(nonce);
  gcm_encrypt(key, view_of(nonce), context, message, MutableBytes(sealed).subspan(kGcmNonceSize));
  return sealed;
}

std::optional<Bytes> unseal(const Key& key, ByteView context, ByteView sealed) {
  if (sealed.size() < kGcmNonceSize) return std::nullopt;
  Bytes message(sealed.substr(kGcmNonceSize));
  if (!gcm_decrypt(key, sealed.substr(0, kGcmNonceSize), context, message)) return std::nullopt;
  message.resize(message.size() - kSealTagSize);
  return message;
}

}  // namespace strew
