#include "crypto/key.h"

#include <botan/system_rng.h>

namespace strew {

void fill_random(MutableBytes out) { Botan::system_rng().randomize(as_u8(out.data()), out.size()); }

Bytes random_bytes(size_t size) {
  Bytes bytes(size, '\0');
  fill_random(bytes);
  return bytes;
}

}  // namespace strew
