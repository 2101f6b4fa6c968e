#pragma once

#include "base/buffer.h"
#include "encoders/carrier/cover.h"

// The use of libpng.
namespace strew {

inline constexpr ByteView kPngSignature = "\x89PNG\r\n\x1A\n";

/// Rows from the top, with a byte each for red, green and blue.
struct Pixels {
  uint32_t width = 0;
  uint32_t height = 0;
  Buffer samples;
};

/// Of any colour type and depth, without regard to gamma. What is transparent is laid on white.
/// Throws Fault::corrupt.
Pixels read_png_pixels(ByteView file);
/// A compressed file with no metadata.
Bytes write_png_pixels(const Pixels& pixels);
/// The most that such a file takes.
uint64_t png_file_bound(uint64_t width, uint64_t height);

std::unique_ptr<Cover> open_png_cover(ByteView file, uint64_t most);

}  // namespace strew
