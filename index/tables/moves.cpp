#include "index/tables/moves.h"

#include <algorithm>

#include "index/tables/tables.h"
#include "scheduler/layout.h"

namespace strew {
namespace {

/// Keeps a cell small, since a read of one chunk decodes whole cells.
constexpr size_t kMovesPerCell = 64;

}  // namespace

// A cell's key ends in the offset at which its last move ends, so a seek skips the earlier ones.
void put_moves(Index::Transaction& transaction, const PackId& source,
               const std::vector<Move>& moves) {
  for (size_t first = 0; first < moves.size(); first += kMovesPerCell) {
    const size_t end = std::min(first + kMovesPerCell, moves.size());
    RecordWriter list;
    for (size_t i = first; i < end; ++i) {
      list.number(moves[i].offset).number(moves[i].size).number(moves[i].target_offset);
    }
    const Move& last = moves[end - 1];
    transaction.put(key_of(Table::moves, source.view(), last.target.view(),
                           to_big_endian(last.offset + last.size)),
                    RecordWriter().bytes(list.finish()).finish());
  }
}

std::vector<Move> moves_within(Index& index, const PackId& source, uint32_t offset, uint32_t size) {
  const Bytes prefix = key_of(Table::moves, source.view());
  std::vector<Move> moves;
  for (Bytes from = prefix;;) {
    const std::vector<Index::Row> rows = index.scan(prefix, from, 1);
    if (rows.empty()) return moves;
    const auto& [key, cell] = rows[0];
    const Bytes of_target = key.substr(0, prefix.size() + PackId::kSize);
    const uint64_t end = from_big_endian(ByteView(key).substr(of_target.size()));
    from = of_target +
           to_big_endian(end >= offset + size ? UINT64_MAX : std::max<uint64_t>(end, offset) + 1);
    if (end <= offset || cell.value.empty()) continue;
    const auto target = PackId::from_bytes(ByteView(of_target).substr(prefix.size()));
    for (RecordReader in = RecordReader(cell.value).record(); !in.at_end();) {
      const uint32_t start = in.number(kMaxPackSize);
      const uint32_t stop = std::min<uint32_t>(start + in.number(kMaxPackSize), offset + size);
      const uint32_t target_start = in.number(kMaxPackSize);
      const uint32_t first = std::max(start, offset);
      if (first < stop)
        moves.push_back({first, stop - first, target, target_start + (first - start)});
    }
  }
}

}  // namespace strew
