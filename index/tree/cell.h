#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <vector>

#include "base/bytes.h"
#include "base/id.h"
#include "base/record.h"

namespace strew {

/// Orders the writes to one key: by logical counter, then by device. No clock is involved.
struct Stamp {
  uint64_t counter = 0;
  DeviceId device;

  auto operator<=>(const Stamp&) const = default;
};

/// The counter of a removal that nothing can undo.
inline constexpr uint64_t kFinalCounter = UINT64_MAX - 1;
/// The counter of a change that takes the key itself out of the tree. It is never in a page.
inline constexpr uint64_t kEraseCounter = UINT64_MAX;

/// What the index holds under one key. Of two cells the greater wins, which is the whole rule of
/// merging: it gives the same result in any order, for tables that a reader doesn't know too.
struct Cell {
  Stamp stamp;
  /// A record, or empty for a removal.
  Bytes value;

  auto operator<=>(const Cell&) const = default;
};

using Cells = std::map<Bytes, Cell, std::less<>>;

/// A cell and its key, in bytes that are owned elsewhere.
struct CellView {
  ByteView key;
  Stamp stamp;
  ByteView value;

  static CellView read(RecordReader& in) {
    return {in.bytes(), {in.number(), in.id<DeviceId>()}, in.bytes()};
  }
  void write(RecordWriter& out) const {
    out.bytes(key).number(stamp.counter).id(stamp.device).bytes(value);
  }
  Cell cell() const { return {stamp, Bytes(value)}; }
  bool beats(const CellView& other) const {
    return stamp != other.stamp ? stamp > other.stamp : value > other.value;
  }
};

inline std::vector<CellView> views_of(const Cells& cells) {
  std::vector<CellView> views;
  views.reserve(cells.size());
  for (const auto& [key, cell] : cells) views.push_back({key, cell.stamp, cell.value});
  return views;
}

}  // namespace strew
