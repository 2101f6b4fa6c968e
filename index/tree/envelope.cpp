#include "index/tree/envelope.h"

#include <bit>

#include "crypto/seal.h"
#include "encoders/compression.h"

namespace strew {

ByteView condense(ByteView plain) {
  thread_local Buffer scratch;
  if (scratch.size() < plain.size()) scratch = Buffer(std::bit_ceil(plain.size()));
  const std::optional<size_t> size = compress(plain, scratch.writable().first(plain.size()));
  return size ? scratch.view().substr(0, *size) : plain;
}

Key seal_into(ByteView condensed, MutableBytes out) {
  const auto key = random_id<Key>();
  seal_once(key, condensed, out);
  return key;
}

std::optional<Buffer> open_envelope(const Key& key, const Buffer& sealed, size_t plain_size) {
  const std::optional<ByteView> opened = open_once(key, sealed.writable());
  if (!opened) return std::nullopt;
  if (opened->size() == plain_size) return sealed.slice(0, plain_size);
  Buffer plain(plain_size);
  decompress(*opened, plain.writable());
  return plain;
}

}  // namespace strew
