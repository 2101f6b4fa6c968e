#pragma once

#include "base/bytes.h"
#include "base/id.h"

namespace strew {

/// 256 secret bits. Unlike an id, it has no spelling to print and no order to leak.
class Key {
 public:
  static constexpr size_t kSize = 32;

  /// Throws Fault::corrupt unless `bytes` has the right length.
  static Key from_bytes(ByteView bytes) {
    Key key;
    key.bits_ = Bits::from_bytes(bytes);
    return key;
  }

  /// For ciphers, and for records that are sealed.
  ByteView view() const { return bits_.view(); }
  MutableBytes writable() { return bits_.writable(); }
  /// All zero, as when default-constructed.
  bool is_nil() const { return *this == Key(); }

  /// Takes the same time wherever the keys differ.
  bool operator==(const Key& other) const;

 private:
  using Bits = Id<struct KeyTag, kSize>;

  Bits bits_;
};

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
