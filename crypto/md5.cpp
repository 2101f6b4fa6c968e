#include "crypto/md5.h"

#include <botan/hash.h>
#include <botan/mac.h>

namespace strew {

std::string md5_hex(ByteView bytes) {
  thread_local const auto hash = Botan::HashFunction::create_or_throw("MD5");
  Bytes digest(hash->output_length(), '\0');
  hash->update(as_u8(bytes.data()), bytes.size());
  hash->final(as_u8(digest.data()));
  return to_hex(digest);
}

std::string hmac_md5_hex(ByteView key, ByteView bytes) {
  const auto mac = Botan::MessageAuthenticationCode::create_or_throw("HMAC(MD5)");
  Bytes tag(mac->output_length(), '\0');
  mac->set_key(as_u8(key.data()), key.size());
  mac->update(as_u8(bytes.data()), bytes.size());
  mac->final(as_u8(tag.data()));
  return to_hex(tag);
}

}  // namespace strew
