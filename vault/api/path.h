#pragma once

#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew {

/// A place in the vault. Names are bytes: anything but NUL, `/`, "", "." and "..".
class Path {
 public:
  static constexpr size_t kMaxNameSize = 1024;
  static constexpr size_t kMaxDepth = 512;

  /// The root.
  Path() = default;
  /// The leading slash is optional; empty names and "." are dropped, and ".." steps up.
  /// Throws Fault::invalid for a NUL, a step above the root, or a limit passed.
  static Path parse(ByteView text);
  /// Checks nothing, so it is only for looking up. A file's versions lie one name deeper in the
  /// history than the file does, and so may pass the limit.
  static Path unchecked(std::vector<Bytes> names);

  const std::vector<Bytes>& names() const& { return names_; }
  /// By value, so that a loop over a temporary path's names does not dangle.
  std::vector<Bytes> names() && { return std::move(names_); }
  bool is_root() const { return names_.empty(); }
  /// The last name; empty for the root.
  ByteView name() const { return is_root() ? ByteView() : names_.back(); }
  /// The root is its own parent.
  Path parent() const;
  /// Throws Fault::invalid if `name` is no name or a limit is passed.
  Path child(ByteView name) const;
  /// Whether `other` is this path or lies below it.
  bool contains(const Path& other) const;
  /// "/", "/a/b".
  Bytes text() const;

  auto operator<=>(const Path&) const = default;

 private:
  std::vector<Bytes> names_;
};

}  // namespace strew
