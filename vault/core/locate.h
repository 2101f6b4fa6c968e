#pragma once

#include <optional>
#include <vector>

#include "index/tables/contents.h"

namespace strew {

/// A stored pack, and a range of it.
struct Extent {
  PackId pack;
  PackLayout layout;
  uint32_t offset = 0;
  uint32_t size = 0;
  /// Where these bytes belong in the range that was asked for, counted from that pack's start.
  uint32_t origin = 0;
};

/// Where the bytes of a range of `pack` lie now: in that pack while it is stored, and otherwise
/// wherever clean-up copied them. Parts that it did not copy are left out, as are packs that are
/// still in the spool. For one chunk, the first extent is all of it.
std::vector<Extent> locate(Index& index, const PackId& pack, uint32_t offset, uint32_t size);

}  // namespace strew
