#pragma once

#include <memory>

#include "base/bytes.h"

namespace strew {

/// A shared handle to uninitialised memory, or to a part of it. The memory lives as long as any
/// handle does, so a call that was given up on may still finish with it.
///
/// Touching fresh pages costs more than encrypting them, so large blocks are recycled.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size);
  static Buffer copy_of(ByteView bytes);

  size_t size() const { return bytes_.size(); }
  char* data() const { return bytes_.data(); }
  MutableBytes writable() const { return bytes_; }
  ByteView view() const { return view_of(bytes_); }
  /// Another handle to the same memory. The range must lie inside this one.
  Buffer slice(size_t offset, size_t size) const;

 private:
  std::shared_ptr<char> block_;
  MutableBytes bytes_;
};

}  // namespace strew
