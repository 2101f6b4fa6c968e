#include "crypto/link_password.h"

#include <openssl/crypto.h>

#include <array>
#include <utility>

#include "base/text.h"
#include "crypto/gcm.h"
#include "crypto/hash.h"
#include "crypto/openssl.h"

namespace strew {
namespace {

constexpr auto kScriptSpaces = std::to_array<std::string_view>(
    {"\t",     "\n",     "\v",     "\f",     "\r",     " ",      "\u00a0", "\u1680", "\u2000",
     "\u2001", "\u2002", "\u2003", "\u2004", "\u2005", "\u2006", "\u2007", "\u2008", "\u2009",
     "\u200a", "\u2028", "\u2029", "\u202f", "\u205f", "\u3000", "\ufeff"});

}  // namespace

std::string tidy_link_password(std::string_view password) {
  for (size_t before = 0; std::exchange(before, password.size()) != password.size();) {
    for (const std::string_view space : kScriptSpaces) {
      if (password.starts_with(space)) password.remove_prefix(space.size());
      if (password.ends_with(space)) password.remove_suffix(space.size());
    }
  }
  return to_nfc(password);
}

Key link_password_key(std::string_view password, ByteView salt, uint32_t rounds) {
  static const EVP_MD* const digest = fetch_algorithm(EVP_MD_fetch, "SHA-256");
  std::string text = tidy_link_password(password);
  Key key;
  const int result = PKCS5_PBKDF2_HMAC(
      text.data(), static_cast<int>(text.size()), as_u8(salt.data()), static_cast<int>(salt.size()),
      static_cast<int>(rounds), digest, Key::kSize, as_u8(key.writable().data()));
  OPENSSL_cleanse(text.data(), text.size());
  require_openssl(result == 1);
  return key;
}

Bytes seal_repeatably(const Key& key, ByteView message) {
  const Bytes nonce(sha256(message).view().substr(0, kGcmNonceSize));
  Bytes sealed(message.size() + kGcmTagSize, '\0');
  gcm_encrypt(key, nonce, {}, message, sealed);
  return nonce + sealed;
}

}  // namespace strew
