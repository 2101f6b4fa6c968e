#include "crypto/hash.h"

#include <botan/kdf.h>
#include <botan/mac.h>
#include <botan/mem_ops.h>

#include "crypto/gcm.h"
#include "crypto/openssl.h"

// Looking an algorithm up by name costs more than a short message, so each thread keeps its own.
namespace strew {
namespace {

using Mac = Botan::MessageAuthenticationCode;

constexpr size_t kMostDerivedBytes = 255 * Digest::kSize;

}  // namespace

Digest sha256(ByteView bytes) {
  static const EVP_MD* const kSha256 = fetch_algorithm(EVP_MD_fetch, "SHA2-256");
  thread_local const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> state(EVP_MD_CTX_new(),
                                                                                   EVP_MD_CTX_free);
  Digest digest;
  require_openssl(state && EVP_DigestInit_ex2(state.get(), kSha256, nullptr) == 1 &&
                  EVP_DigestUpdate(state.get(), bytes.data(), bytes.size()) == 1 &&
                  EVP_DigestFinal_ex(state.get(), as_u8(digest.writable().data()), nullptr) == 1);
  return digest;
}

Digest hmac_sha256(ByteView key, ByteView message) {
  thread_local const auto mac = Mac::create_or_throw("HMAC(SHA-256)");
  // HMAC hashes a key longer than a block. Botan would too, but refuses very long ones.
  Digest short_key;
  if (key.size() > 64) {
    short_key = sha256(key);
    key = short_key.view();
  }
  mac->set_key(as_u8(key.data()), key.size());
  mac->update(as_u8(message.data()), message.size());
  Digest digest;
  mac->final(as_u8(digest.writable().data()));
  return digest;
}

Bytes derive_bytes(const Key& key, std::string_view label, size_t size) {
  if (size > kMostDerivedBytes) throw Error(Fault::invalid, "one key derives at most 8160 bytes");
  thread_local const auto kdf = Botan::KDF::create_or_throw("HKDF-Expand(SHA-256)");
  // These types of arguments are the ones that both Botan 2 and Botan 3 take.
  const Botan::secure_vector<uint8_t> secret(key.view().begin(), key.view().end());
  const auto derived = kdf->derive_key(size, secret, std::string(), std::string(label));
  return {derived.begin(), derived.end()};
}

Key derive_key(const Key& key, std::string_view label) {
  return Key::from_bytes(derive_bytes(key, label, Key::kSize));
}

Checksum keyed_checksum(const Key& key, uint64_t number, ByteView bytes) {
  Checksum checksum;
  gcm_encrypt(key, Bytes(4, '\0') + to_big_endian(number), bytes, {}, checksum.writable());
  return checksum;
}

bool same_secret(ByteView a, ByteView b) {
  return a.size() == b.size() &&
         Botan::constant_time_compare(as_u8(a.data()), as_u8(b.data()), a.size());
}

}  // namespace strew
