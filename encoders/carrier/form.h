#pragma once

#include <cmath>

#include "base/bytes.h"

// What each kind of file gives to carrier.cpp. Nothing outside this folder needs it.
namespace strew {

/// A file as strew writes it is a head, equal *cells* that each hold a piece of the stream, and a
/// tail. That is what lets a range of the stream be found without reading the rest.
struct CellLayout {
  uint64_t head = 0;
  uint64_t count = 0;
  uint64_t size = 0;   ///< Of a cell in the file.
  uint64_t holds = 0;  ///< Bytes of the stream in a cell.
  uint64_t tail = 0;

  uint64_t file_size() const { return head + count * size + tail; }
};

struct Form {
  /// For a stream of `length` bytes. The file never shrinks as the stream grows.
  CellLayout (*cells)(uint64_t length);
  Bytes (*write)(ByteView stream);
  /// What a run of whole cells holds.
  Bytes (*read_cells)(const CellLayout& cells, ByteView run);
  /// For anyone's file, also a rewritten one: the stream, and any bytes after it. Throws
  /// Fault::corrupt.
  Bytes (*decode)(ByteView file);
  /// What every whole file ends with, if there is such a thing.
  ByteView ending;
};

const Form& png_form();
const Form& jpeg_form();
const Form& mp3_form();
const Form& text_form();

/// No picture with more is decoded.
inline constexpr uint64_t kMostPixels = 26'000'000;
/// Throws Fault::corrupt if it is too large.
void check_picture_size(uint64_t width, uint64_t height);

/// `read_cells` for cells that end in the stream's own bytes.
Bytes read_cell_ends(const CellLayout& cells, ByteView run);
/// Appends the piece of `stream` that the cell `number` holds, filled up with zeros.
void append_piece(Bytes& out, const CellLayout& cells, uint64_t number, ByteView stream);

/// Continues the CRC-32 `before`.
uint32_t crc32_of(ByteView bytes, uint32_t before = 0);

inline Bytes big_endian(uint64_t value, size_t size) {
  return to_big_endian(value).substr(8 - size);
}

constexpr uint64_t divide_up(uint64_t value, uint64_t by) { return (value + by - 1) / by; }

inline uint64_t root_up(uint64_t value) {
  return static_cast<uint64_t>(std::ceil(std::sqrt(static_cast<double>(value))));
}

/// Takes a few bits at a time from bytes, the highest first. After their end it gives zeros.
class BitReader {
 public:
  explicit BitReader(ByteView bytes) : next_(as_u8(bytes.data())), end_(next_ + bytes.size()) {}

  bool at_end() const { return next_ == end_ && count_ == 0; }
  /// At most 8.
  unsigned take(unsigned bits) {
    if (count_ < bits) {
      held_ = held_ << 8U | (next_ == end_ ? 0U : *next_++);
      count_ += 8;
    }
    count_ -= bits;
    return held_ >> count_ & ((1U << bits) - 1);
  }

 private:
  const uint8_t* next_;
  const uint8_t* end_;
  unsigned held_ = 0;
  unsigned count_ = 0;
};

/// The reverse, into room for `most` bytes. A last byte that is not whole is dropped.
class BitWriter {
 public:
  explicit BitWriter(size_t most) : bytes_(most, '\0'), next_(bytes_.data()) {}
  BitWriter(const BitWriter&) = delete;
  BitWriter& operator=(const BitWriter&) = delete;

  /// The lowest `bits` of `value`, at most 8.
  void put(unsigned value, unsigned bits) {
    held_ = held_ << bits | (value & ((1U << bits) - 1));
    count_ += bits;
    if (count_ < 8) return;
    count_ -= 8;
    *next_++ = static_cast<char>(held_ >> count_);
  }

  Bytes finish() {
    bytes_.resize(next_ - bytes_.data());
    return std::move(bytes_);
  }

 private:
  Bytes bytes_;
  char* next_;
  unsigned held_ = 0;
  unsigned count_ = 0;
};

}  // namespace strew
