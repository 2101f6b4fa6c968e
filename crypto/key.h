#pragma once

#include "base/bytes.h"
#include "base/id.h"

namespace strew {

/// 256 secret bits.
using Key = Id<struct KeyTag, 32>;

/// From the operating system's generator. Any thread may call these.
void fill_random(MutableBytes out);
Bytes random_bytes(size_t size);

/// A random id or key.
template <typename IdType>
IdType random_id() {
  IdType id;
  fill_random(id.writable());
  return id;
}

}  // namespace strew
