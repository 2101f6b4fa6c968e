#include <algorithm>
#include <array>
#include <cstdlib>

#include "encoders/carrier/form.h"
#include "encoders/carrier/jpeg_blocks.h"

// Without a cover, each AC coefficient of a grey picture is one of the 128 values with a magnitude
// from 64 to 127, and so holds 7 bits. strew writes that file itself, with Huffman codes that make
// each coefficient one byte below 0x80: nothing needs stuffing, and every block has a known place.
//
// With a cover, each AC coefficient with a magnitude of 2 or more holds one bit, as the lowest of
// that magnitude. That changes neither which coefficients hold bits, nor the lengths of their
// codes.
namespace strew {
namespace {

using namespace std::string_view_literals;

constexpr unsigned kCoefficientBits = 7;
constexpr int kLargestMagnitude = 127;
constexpr uint64_t kBlocksInCell = 8;
constexpr uint64_t kBlockSide = 8;
constexpr ByteView kJpegEnd = "\xFF\xD9";

/// Where the coefficients lie in a block, in the order in which a file has them.
constexpr std::array<uint8_t, kCoefficientsInBlock> kZigzag = [] {
  std::array<uint8_t, kCoefficientsInBlock> order{};
  size_t next = 0;
  for (size_t diagonal = 0; diagonal < 2 * kBlockSide - 1; ++diagonal) {
    for (size_t step = 0; step <= diagonal; ++step) {
      const size_t row = diagonal % 2 == 1 ? step : diagonal - step;
      const size_t column = diagonal - row;
      if (row < kBlockSide && column < kBlockSide) order.at(next++) = row * kBlockSide + column;
    }
  }
  return order;
}();

Bytes segment(char marker, const Bytes& content) {
  return Bytes{'\xFF', marker} + big_endian(content.size() + 2, 2) + content;
}

/// A table with one code of `length` zeros, for `symbol`.
Bytes one_code_table(char class_and_number, size_t length, char symbol) {
  Bytes counts(16, '\0');
  counts[length - 1] = 1;
  return segment('\xC4', class_and_number + counts + symbol);
}

Bytes jpeg_head(uint64_t width, uint64_t height) {
  return "\xFF\xD8" + segment('\xE0', Bytes("JFIF\0\1\1\0\0\1\0\1\0\0"sv)) +
         segment('\xDB', '\0' + Bytes(kCoefficientsInBlock, '\1')) +
         segment('\xC0',
                 '\x08' + big_endian(height, 2) + big_endian(width, 2).append("\1\1\x11\0"sv)) +
         one_code_table('\x00', 8, 0) + one_code_table('\x10', 1, kCoefficientBits) +
         segment('\xDA', Bytes("\1\1\0\0\x3F\0"sv));
}

constexpr uint64_t kJpegCellHolds =
    kBlocksInCell * (kCoefficientsInBlock - 1) * kCoefficientBits / 8;

/// As makes the picture about square.
uint64_t cells_across(uint64_t length) {
  return root_up(divide_up(length, kJpegCellHolds * kBlocksInCell));
}

CellLayout jpeg_cells(uint64_t length) {
  static const uint64_t head = jpeg_head(0, 0).size();
  const uint64_t across = cells_across(length);
  const uint64_t down = std::max<uint64_t>(2, divide_up(length, across * kJpegCellHolds));
  return {head, across * down, kBlocksInCell * kCoefficientsInBlock, kJpegCellHolds,
          kJpegEnd.size()};
}

Bytes write_jpeg(ByteView stream) {
  const CellLayout cells = jpeg_cells(stream.size());
  const uint64_t across = cells_across(stream.size());
  Bytes file = jpeg_head(across * kBlocksInCell * kBlockSide, cells.count / across * kBlockSide);
  file.reserve(cells.file_size());
  file.resize(cells.file_size() - cells.tail);
  BitReader bits(stream);
  const char* end = file.data() + file.size();
  for (char* block = file.data() + cells.head; block != end; block += kCoefficientsInBlock) {
    for (size_t i = 1; i < kCoefficientsInBlock; ++i) {
      block[i] = static_cast<char>(bits.take(kCoefficientBits));
    }
  }
  return file.append(kJpegEnd);
}

Bytes read_jpeg_cells(const CellLayout& /*cells*/, ByteView run) {
  BitWriter bits(run.size());
  for (; run.size() >= kCoefficientsInBlock; run.remove_prefix(kCoefficientsInBlock)) {
    const uint8_t* block = as_u8(run.data());
    for (size_t i = 1; i < kCoefficientsInBlock; ++i) bits.put(block[i], kCoefficientBits);
  }
  return bits.finish();
}

/// Gives `visit` the AC coefficients in the file's order, until it returns false.
template <typename Visit>
void for_each_coefficient(JpegBlocks& picture, Visit visit) {
  picture.for_each_row([&visit, zigzag = kZigzag.data()](std::span<int16_t> row) {
    const int16_t* end = row.data() + row.size();
    for (int16_t* block = row.data(); block != end; block += kCoefficientsInBlock) {
      for (size_t i = 1; i < kCoefficientsInBlock; ++i) {
        if (!visit(block[zigzag[i]])) return false;
      }
    }
    return true;
  });
}

bool holds_a_bit(int coefficient) { return coefficient > 1 || coefficient < -1; }

/// The first `size` bytes that a picture holds, or as many as it has.
Bytes stream_in(JpegBlocks& picture, bool is_cover, uint64_t size) {
  size = std::min(size, picture.count() * kCoefficientsInBlock);
  BitWriter bits(size + 1);
  uint64_t taken = 0;
  for_each_coefficient(picture, [&](int value) {
    if (!is_cover) {
      bits.put(value < 0 ? value + kLargestMagnitude : value, kCoefficientBits);
      taken += kCoefficientBits;
    } else if (holds_a_bit(value)) {
      bits.put(std::abs(value), 1);
      ++taken;
    }
    return taken < 8 * size;
  });
  return bits.finish();
}

Bytes decode_jpeg(ByteView file) {
  JpegBlocks picture(file);
  const bool is_cover = !stream_in(picture, false, kLabelSize).starts_with(kParcelMagic);
  const std::optional<PartLabel> label = read_part_label(stream_in(picture, is_cover, kLabelSize));
  return stream_in(picture, is_cover, label ? stream_size(label->size()) : kLabelSize);
}

class JpegCover final : public Cover {
 public:
  JpegCover(ByteView file, uint64_t most) : picture_(file) {
    for (measure(); file_size_ > most && picture_.width() * picture_.height() > 1; measure()) {
      const double scale =
          0.97 * std::sqrt(static_cast<double>(most) / static_cast<double>(file_size_));
      const auto scaled = [&](uint32_t side) {
        return std::max(1U, static_cast<uint32_t>(side * scale));
      };
      picture_.crop(scaled(picture_.width()), scaled(picture_.height()));
    }
  }

  uint64_t file_size() const override { return file_size_; }

 private:
  uint64_t holds() const override { return bits_ / 8; }

  Bytes hide(ByteView stream) override {
    BitReader bits(stream);
    for_each_coefficient(picture_, [&](int16_t& value) {
      if (!holds_a_bit(value)) return true;
      const auto magnitude =
          static_cast<int>((static_cast<unsigned>(std::abs(value)) & ~1U) | bits.take(1));
      value = static_cast<int16_t>(value < 0 ? -magnitude : magnitude);
      return !bits.at_end();
    });
    return picture_.write();
  }

  /// Hidden bits change only how many bytes need stuffing, which is about one in 256.
  void measure() {
    bits_ = 0;
    for_each_coefficient(picture_, [&](int value) {
      if (holds_a_bit(value)) ++bits_;
      return true;
    });
    const uint64_t size = picture_.write().size();
    file_size_ = size + size / 25 + 64;
  }

  JpegBlocks picture_;
  uint64_t bits_ = 0;
  uint64_t file_size_ = 0;
};

}  // namespace

const Form& jpeg_form() {
  static constexpr Form kForm{jpeg_cells, write_jpeg, read_jpeg_cells, decode_jpeg, kJpegEnd};
  return kForm;
}

std::unique_ptr<Cover> open_jpeg_cover(ByteView file, uint64_t most) {
  return std::make_unique<JpegCover>(file, most);
}

}  // namespace strew
