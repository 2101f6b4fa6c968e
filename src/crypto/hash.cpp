#include "crypto/hash.h"

#include <botan/hash.h>
#include <botan/kdf.h>
#include <botan/mac.h>
#include <botan/mem_ops.h>

// Looking an algorithm up by name costs more than a short message, so each thread keeps its own.
namespace strew {
namespace {

using Mac = Botan::MessageAuthenticationCode;

constexpr size_t kMostDerivedBytes = 255 * Digest::kSize;

template <typename Result>
Result finish(Botan::Buffered_Computation& computation, ByteView message) {
  Result result;
  computation.update(as_u8(message.data()), message.size());
  computation.final(as_u8(result.writable().data()));
  return result;
}

}  // namespace

Digest sha256(ByteView bytes) {
  thread_local const auto hash = Botan::HashFunction::create_or_throw("SHA-256");
  return finish<Digest>(*hash, bytes);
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
  return finish<Digest>(*mac, message);
}

Bytes derive_bytes(const Key& key, std::string_view label, size_t size) {
  if (size > kMostDerivedBytes) throw Error(Fault::invalid, "one key derives at most 8160 bytes");
  thread_local const auto kdf = Botan::KDF::create_or_throw("HKDF-Expand(SHA-256)");
  const auto derived = kdf->derive_key(size, as_u8(key.view().data()), Key::kSize, nullptr, 0,
                                       as_u8(label.data()), label.size());
  return {derived.begin(), derived.end()};
}

Key derive_key(const Key& key, std::string_view label) {
  return Key::from_bytes(derive_bytes(key, label, Key::kSize));
}

Checksum keyed_checksum(const Key& key, uint64_t number, ByteView bytes) {
  thread_local const auto mac = Mac::create_or_throw("GMAC(AES-256)");
  const Bytes nonce = Bytes(4, '\0') + to_big_endian(number);
  mac->set_key(as_u8(key.view().data()), Key::kSize);
  mac->start(as_u8(nonce.data()), nonce.size());
  return finish<Checksum>(*mac, bytes);
}

bool same_secret(ByteView a, ByteView b) {
  return a.size() == b.size() &&
         Botan::constant_time_compare(as_u8(a.data()), as_u8(b.data()), a.size());
}

}  // namespace strew
