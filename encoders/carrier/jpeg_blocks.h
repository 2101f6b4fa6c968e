#pragma once

#include <functional>
#include <span>

#include "encoders/carrier/cover.h"

// The use of libjpeg.
namespace strew {

inline constexpr size_t kCoefficientsInBlock = 64;

/// A JPEG picture as its quantised DCT coefficients, which lossless rewriting keeps. For one
/// thread. All of it throws Fault::corrupt.
class JpegBlocks {
 public:
  explicit JpegBlocks(ByteView file);
  ~JpegBlocks();
  JpegBlocks(const JpegBlocks&) = delete;
  JpegBlocks& operator=(const JpegBlocks&) = delete;

  uint32_t width() const;
  uint32_t height() const;
  /// The number of blocks in all components.
  uint64_t count() const;

  /// Gives `visit` the rows of blocks, component by component and from the top, until it returns
  /// false. A block's coefficients are in rows, not in zigzag order. It may change them.
  void for_each_row(const std::function<bool(std::span<int16_t>)>& visit);

  /// Keeps the middle. Both sides are at most what they were.
  void crop(uint32_t width, uint32_t height);

  /// A baseline file with no metadata.
  Bytes write();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

std::unique_ptr<Cover> open_jpeg_cover(ByteView file, uint64_t most);

}  // namespace strew
