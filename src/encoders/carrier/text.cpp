#include <array>

#include "encoders/carrier/form.h"

// Base64 in whole lines of 76 letters.
namespace strew {
namespace {

constexpr ByteView kBase64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr uint64_t kLettersInLine = 76;
constexpr uint8_t kNoLetter = 0xFF;

constexpr std::array<uint8_t, 256> kLetterValues = [] {
  std::array<uint8_t, 256> values{};
  values.fill(kNoLetter);
  for (size_t i = 0; i < kBase64.size(); ++i) values.at(static_cast<uint8_t>(kBase64[i])) = i;
  return values;
}();

CellLayout text_cells(uint64_t length) {
  constexpr uint64_t kHolds = kLettersInLine / 4 * 3;
  return {0, divide_up(length, kHolds), kLettersInLine + 1, kHolds, 0};
}

Bytes write_text(ByteView stream) {
  const CellLayout cells = text_cells(stream.size());
  Bytes file(cells.file_size(), '\n');
  BitReader bits(stream);
  const char* letters = kBase64.data();
  for (uint64_t number = 0; number < cells.count; ++number) {
    char* line = file.data() + number * cells.size;
    for (uint64_t i = 0; i < kLettersInLine; ++i) line[i] = letters[bits.take(6)];
  }
  return file;
}

/// Passes over all that is no letter: line ends of any kind, spaces, a byte order mark, and the
/// zeros of UTF-16.
Bytes decode_text(ByteView file) {
  BitWriter bits(file.size());
  const uint8_t* values = kLetterValues.data();
  for (const uint8_t c : file) {
    if (values[c] != kNoLetter) bits.put(values[c], 6);
  }
  return bits.finish();
}

Bytes read_text_cells(const CellLayout& /*cells*/, ByteView run) { return decode_text(run); }

}  // namespace

const Form& text_form() {
  static constexpr Form kForm{text_cells, write_text, read_text_cells, decode_text, {}};
  return kForm;
}

}  // namespace strew
