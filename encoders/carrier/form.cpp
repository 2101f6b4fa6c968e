#include "encoders/carrier/form.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"

namespace strew {

void check_picture_size(uint64_t width, uint64_t height) {
  if (width * height <= kMostPixels) return;
  throw Error(Fault::corrupt, fmt::format("its {} by {} pixels are more than {} million", width,
                                          height, kMostPixels / 1'000'000));
}

Bytes read_cell_ends(const CellLayout& cells, ByteView run) {
  Bytes bytes;
  bytes.reserve(run.size());
  for (; run.size() >= cells.size; run.remove_prefix(cells.size)) {
    bytes += run.substr(cells.size - cells.holds, cells.holds);
  }
  return bytes;
}

void append_piece(Bytes& out, const CellLayout& cells, uint64_t number, ByteView stream) {
  const ByteView piece = stream.substr(std::min(number * cells.holds, stream.size()), cells.holds);
  out.append(piece).append(cells.holds - piece.size(), '\0');
}

}  // namespace strew
