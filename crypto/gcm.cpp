#include "crypto/gcm.h"

#include <array>
#include <memory>

#include "crypto/openssl.h"

namespace strew {
namespace {

using CipherState = std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)>;

CipherState new_cipher_state() {
  static const EVP_CIPHER* const kCipher = fetch_algorithm(EVP_CIPHER_fetch, "AES-256-GCM");
  CipherState state(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  require_openssl(state &&
                  EVP_EncryptInit_ex2(state.get(), kCipher, nullptr, nullptr, nullptr) == 1);
  return state;
}

/// Without `out`, the bytes are only authenticated.
void feed(EVP_CIPHER_CTX* state, ByteView bytes, char* out) {
  // OpenSSL counts in `int`.
  for (size_t done = 0; done < bytes.size(); done += kGiB) {
    const ByteView part = bytes.substr(done, kGiB);
    int written = 0;
    require_openssl(EVP_CipherUpdate(state, out == nullptr ? nullptr : as_u8(out + done), &written,
                                     as_u8(part.data()), static_cast<int>(part.size())) == 1);
  }
}

EVP_CIPHER_CTX* begin_message(bool encrypt, const Key& key, ByteView nonce, ByteView context) {
  if (nonce.size() != kGcmNonceSize) throw Error(Fault::invalid, "a nonce has the wrong length");
  thread_local const CipherState state = new_cipher_state();
  require_openssl(EVP_CipherInit_ex2(state.get(), nullptr, as_u8(key.view().data()),
                                     as_u8(nonce.data()), encrypt ? 1 : 0, nullptr) == 1);
  feed(state.get(), context, nullptr);
  return state.get();
}

bool end_message(EVP_CIPHER_CTX* state) {
  unsigned char nothing = 0;
  int written = 0;
  return EVP_CipherFinal_ex(state, &nothing, &written) == 1;
}

}  // namespace

void gcm_encrypt(const Key& key, ByteView nonce, ByteView context, ByteView message,
                 MutableBytes out) {
  if (out.size() != message.size() + kGcmTagSize) {
    throw Error(Fault::invalid, "a buffer has no room for its tag");
  }
  EVP_CIPHER_CTX* state = begin_message(true, key, nonce, context);
  feed(state, message, out.data());
  require_openssl(end_message(state) &&
                  EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_AEAD_GET_TAG, kGcmTagSize,
                                      out.last(kGcmTagSize).data()) == 1);
}

bool gcm_decrypt(const Key& key, ByteView nonce, ByteView context, MutableBytes sealed) {
  if (sealed.size() < kGcmTagSize) return false;
  EVP_CIPHER_CTX* state = begin_message(false, key, nonce, context);
  feed(state, view_of(sealed.first(sealed.size() - kGcmTagSize)), sealed.data());
  require_openssl(EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_AEAD_SET_TAG, kGcmTagSize,
                                      sealed.last(kGcmTagSize).data()) == 1);
  return end_message(state);
}

bool gcm_verify(const Key& key, ByteView nonce, ByteView context, ByteView sealed) {
  if (sealed.size() < kGcmTagSize) return false;
  const ByteView ciphertext = sealed.substr(0, sealed.size() - kGcmTagSize);
  EVP_CIPHER_CTX* state = begin_message(false, key, nonce, context);
  // Small enough to stay in the processor's nearest cache.
  std::array<char, 16 * kKiB> discarded;
  for (size_t done = 0; done < ciphertext.size(); done += discarded.size())
    feed(state, ciphertext.substr(done, discarded.size()), discarded.data());
  Bytes tag(sealed.substr(ciphertext.size()));
  require_openssl(EVP_CIPHER_CTX_ctrl(state, EVP_CTRL_AEAD_SET_TAG, kGcmTagSize, tag.data()) == 1);
  return end_message(state);
}

}  // namespace strew
