#include "crypto/key.h"

#include <botan/system_rng.h>

#include "crypto/hash.h"

namespace strew {

bool Key::operator==(const Key& other) const { return same_secret(view(), other.view()); }

void fill_random(MutableBytes out) { Botan::system_rng().randomize(as_u8(out.data()), out.size()); }

Bytes random_bytes(size_t size) {
  Bytes bytes(size, '\0');
  fill_random(bytes);
  return bytes;
}

}  // namespace strew
