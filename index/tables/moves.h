#pragma once

#include <vector>

#include "index/index.h"

// The table of moves: where clean-up copied the live ranges of a pack. Files go on naming their
// chunks by the pack that these were born in, so history is never rewritten.
namespace strew {

struct Move {
  uint32_t offset = 0;
  uint32_t size = 0;
  PackId target;
  uint32_t target_offset = 0;
};

/// All of `moves` have one target.
void put_moves(Index::Transaction& transaction, const PackId& source,
               const std::vector<Move>& moves);

/// The moves of `source`, cut down to a range of it.
std::vector<Move> moves_within(Index& index, const PackId& source, uint32_t offset, uint32_t size);

}  // namespace strew
