#include "vault/core/locate.h"

#include "index/tables/moves.h"

namespace strew {

std::vector<Extent> locate(Index& index, const PackId& pack, uint32_t offset, uint32_t size) {
  if (std::optional<PackLayout> layout = find_pack(index, pack);
      layout && layout->size >= offset + size) {
    return {{pack, std::move(*layout), offset, size, offset}};
  }
  std::vector<Extent> extents;
  for (const Move& move : moves_within(index, pack, offset, size)) {
    for (Extent& extent : locate(index, move.target, move.target_offset, move.size)) {
      extent.origin = extent.origin - move.target_offset + move.offset;
      extents.push_back(std::move(extent));
    }
  }
  return extents;
}

}  // namespace strew
