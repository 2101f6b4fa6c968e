#pragma once

#include <algorithm>
#include <vector>

#include "scheduler/layout.h"

namespace strew {

/// The same range of bytes in each of a pack's shards.
struct Columns {
  uint32_t offset = 0;
  uint32_t size = 0;
};

/// The part of a range of a pack that lies in one data shard.
struct Piece {
  size_t shard = 0;
  Columns columns;
  /// Where it starts in the range.
  uint32_t start = 0;
};

/// Throws Fault::corrupt if the layout is impossible or the range is not inside its pack.
inline void check_range(const PackLayout& layout, uint32_t offset, uint32_t size) {
  if (layout.data_shards < 1 || layout.data_shards > layout.shards.size() ||
      layout.shards.size() > kMaxAccounts || layout.size < 1 || layout.size > kMaxPackSize ||
      uint64_t{offset} + size > layout.size) {
    throw Error(Fault::corrupt, "the index gives an impossible place for stored data");
  }
}

/// Checks a range and gives its pieces, longest first, so that a fetch for one may serve the rest.
inline std::vector<Piece> pieces_of(const PackLayout& layout, uint32_t offset, uint32_t size) {
  check_range(layout, offset, size);
  const uint32_t shard_size = layout.shard_size();
  std::vector<Piece> pieces;
  for (uint32_t start = 0; start < size; start += pieces.back().columns.size) {
    const uint32_t column = (offset + start) % shard_size;
    pieces.push_back({(offset + start) / shard_size,
                      {column, std::min(size - start, shard_size - column)},
                      start});
  }
  std::ranges::stable_sort(pieces, std::greater(), [](const Piece& p) { return p.columns.size; });
  return pieces;
}

}  // namespace strew
