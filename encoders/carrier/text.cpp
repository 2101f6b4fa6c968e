#include "base/base64.h"
#include "encoders/carrier/form.h"

// Base64 in whole lines of 76 letters.
namespace strew {
namespace {

constexpr uint64_t kLettersInLine = 76;

CellLayout text_cells(uint64_t length) {
  constexpr uint64_t kHolds = kLettersInLine / 4 * 3;
  return {0, divide_up(length, kHolds), kLettersInLine + 1, kHolds, 0};
}

Bytes write_text(ByteView stream) {
  const CellLayout cells = text_cells(stream.size());
  Bytes file(cells.file_size(), '\n');
  const std::string letters =
      to_base64(Bytes(stream).append(cells.count * cells.holds - stream.size(), '\0'));
  for (uint64_t number = 0; number < cells.count; ++number) {
    letters.copy(file.data() + number * cells.size, kLettersInLine, number * kLettersInLine);
  }
  return file;
}

Bytes read_text_cells(const CellLayout& /*cells*/, ByteView run) {
  return from_scattered_base64(run);
}

}  // namespace

const Form& text_form() {
  // Line ends of any kind, spaces, a byte order mark and the zeros of UTF-16 are passed over.
  static constexpr Form kForm{text_cells, write_text, read_text_cells, from_scattered_base64, {}};
  return kForm;
}

}  // namespace strew
