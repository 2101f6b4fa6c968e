#pragma once

#include <cstdint>
#include <vector>

#include "base/buffer.h"
#include "base/record.h"
#include "crypto/key.h"
#include "index/tree/cell.h"

namespace strew {

inline constexpr size_t kMaxPageSize = 4 * kMiB;

/// Where a page lies and how to open it. Only its parent, or a head, holds one.
struct PageRef {
  BundleId bundle;
  uint32_t offset = 0;
  uint32_t sealed_size = 0;
  uint32_t plain_size = 0;
  Key key;

  /// Stands for the empty tree.
  bool is_nil() const { return sealed_size == 0; }
  static PageRef read(RecordReader& in);
  void write(RecordWriter& out) const;
  bool operator==(const PageRef&) const = default;
};

/// An opened page of the index tree: a leaf of cells, or an inner page of children.
struct Page {
  struct Child {
    ByteView first_key;
    PageRef ref;
  };

  /// `home` is the bundle that the page lies in. Throws Fault::corrupt.
  Page(Buffer plain, const BundleId& home);

  bool is_leaf() const { return level == 0; }
  /// The child under which `key` belongs.
  size_t child_for(ByteView key) const;

  uint64_t level = 0;
  std::vector<CellView> cells;  ///< Ordered by key.
  std::vector<Child> children;  ///< Ordered by key.
  Buffer bytes;                 ///< What the views point into.
};

}  // namespace strew
