#include <zlib.h>

#include <algorithm>

#include "encoders/carrier/form.h"
#include "encoders/carrier/png_pixels.h"

// The stream is the picture's samples, or with a cover their two lowest bits. Without a cover
// strew writes the file itself, so that each row has a known place: it is one stored block of
// deflate.
namespace strew {
namespace {

using namespace std::string_view_literals;

constexpr uint64_t kShortestPngSide = 16;
constexpr unsigned kLowBits = 2;
constexpr uint64_t kSamplesInByte = 8 / kLowBits;
constexpr uint64_t kChunkFraming = 12;
/// 8 bits a sample, RGB, not interlaced.
constexpr ByteView kPngFormat = "\x08\x02\0\0\0"sv;
constexpr ByteView kZlibHeader = "\x78\x01";
constexpr ByteView kPngEnd = "\0\0\0\0IEND\xAE\x42\x60\x82"sv;
/// A stored block's header, and the row's filter.
constexpr uint64_t kRowLead = 6;

CellLayout png_cells(uint64_t length) {
  const uint64_t width = std::max(kShortestPngSide, root_up(divide_up(length, 3)));
  const uint64_t header_chunk = kChunkFraming + 8 + kPngFormat.size();
  return {.head = kPngSignature.size() + header_chunk + 8 + kZlibHeader.size(),
          .count = std::max(kShortestPngSide, divide_up(length, 3 * width)),
          .size = kRowLead + 3 * width,
          .holds = 3 * width,
          .tail = 8 + kPngEnd.size()};
}

/// Adds the CRC of the chunk that starts at `start` and ends the file.
void end_chunk(Bytes& file, size_t start) {
  file += big_endian(crc32_of(ByteView(file).substr(start + 4)), 4);
}

Bytes write_png(ByteView stream) {
  const CellLayout cells = png_cells(stream.size());
  Bytes file(kPngSignature);
  file.reserve(cells.file_size());
  file += big_endian(8 + kPngFormat.size(), 4) + "IHDR" + big_endian(cells.holds / 3, 4) +
          big_endian(cells.count, 4).append(kPngFormat);
  end_chunk(file, kPngSignature.size());

  const size_t data_chunk = file.size();
  file += big_endian(kZlibHeader.size() + cells.count * cells.size + 4, 4) + "IDAT";
  file += kZlibHeader;
  const uint64_t row = cells.holds + 1;
  uLong adler = adler32(0, nullptr, 0);
  for (uint64_t y = 0; y < cells.count; ++y) {
    file += static_cast<char>(y + 1 == cells.count);
    for (const uint64_t byte : {row, row >> 8U, ~row, ~row >> 8U}) file += static_cast<char>(byte);
    file += '\0';
    append_piece(file, cells, y, stream);
    adler = adler32_z(adler, as_u8(file.data()) + file.size() - row, row);
  }
  file += big_endian(adler, 4);
  end_chunk(file, data_chunk);
  return file.append(kPngEnd);
}

Bytes low_bits_of(ByteView samples) {
  BitWriter bits(samples.size() / kSamplesInByte);
  for (const uint8_t sample : samples) bits.put(sample, kLowBits);
  return bits.finish();
}

Bytes decode_png(ByteView file) {
  const Pixels pixels = read_png_pixels(file);
  const ByteView samples = pixels.samples.view();
  if (const std::optional<PartLabel> label = read_part_label(samples)) {
    return Bytes(samples.substr(0, stream_size(label->size())));
  }
  Bytes start = low_bits_of(samples.substr(0, kLabelSize * kSamplesInByte));
  if (const std::optional<PartLabel> label = read_part_label(start)) {
    return low_bits_of(samples.substr(0, stream_size(label->size()) * kSamplesInByte));
  }
  return start.starts_with(kParcelMagic) ? start : Bytes(samples.substr(0, kLabelSize));
}

Pixels middle_of(const Pixels& whole, uint32_t width, uint32_t height) {
  const size_t row = size_t{3} * width;
  Pixels middle{width, height, Buffer(row * height)};
  for (size_t y = 0; y < height; ++y) {
    const size_t first =
        (y + (whole.height - height) / 2) * whole.width + (whole.width - width) / 2;
    copy_bytes(whole.samples.view().substr(3 * first, row), middle.samples.data() + y * row);
  }
  return middle;
}

class PngCover final : public Cover {
 public:
  PngCover(ByteView file, uint64_t most) : pixels_(read_png_pixels(file)) {
    uint32_t width = pixels_.width;
    uint32_t height = pixels_.height;
    while (png_file_bound(width, height) > most && width * height > 1) {
      uint32_t& longer = width > height ? width : height;
      longer -= longer / 64 + 1;
    }
    if (width < pixels_.width || height < pixels_.height) {
      pixels_ = middle_of(pixels_, width, height);
    }
  }

  uint64_t file_size() const override { return png_file_bound(pixels_.width, pixels_.height); }

 private:
  uint64_t holds() const override { return pixels_.samples.size() / kSamplesInByte; }

  Bytes hide(ByteView stream) override {
    BitReader bits(stream);
    uint8_t* samples = as_u8(pixels_.samples.data());
    const size_t used = std::min(stream.size() * kSamplesInByte, pixels_.samples.size());
    for (size_t i = 0; i < used; ++i) {
      samples[i] = samples[i] >> kLowBits << kLowBits | bits.take(kLowBits);
    }
    return write_png_pixels(pixels_);
  }

  Pixels pixels_;
};

}  // namespace

const Form& png_form() {
  static constexpr Form kForm{png_cells, write_png, read_cell_ends, decode_png, kPngEnd};
  return kForm;
}

std::unique_ptr<Cover> open_png_cover(ByteView file, uint64_t most) {
  return std::make_unique<PngCover>(file, most);
}

}  // namespace strew
