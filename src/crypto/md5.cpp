#include "crypto/md5.h"

#include <botan/hash.h>

namespace strew {

std::string md5_hex(ByteView bytes) {
  thread_local const auto hash = Botan::HashFunction::create_or_throw("MD5");
  Bytes digest(hash->output_length(), '\0');
  hash->update(as_u8(bytes.data()), bytes.size());
  hash->final(as_u8(digest.data()));
  return to_hex(digest);
}

}  // namespace strew
