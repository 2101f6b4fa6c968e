#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

/// A perceptual hash: the coarse pattern of light and dark in a picture, which scaling and
/// compression hardly change. docs/dht.md specifies it.
struct PictureHash {
  static constexpr size_t kSize = 120;
  static constexpr size_t kKeys = 4;
  static constexpr double kLeastLikeness = 0.96;

  /// Of a JPEG or PNG file. Throws Fault::corrupt if that is broken, and Fault::invalid if it is
  /// blank or past a limit.
  static PictureHash of(ByteView file);

  /// Its key of that number, which has 24 bits. Then come the seven others that a picture which
  /// looks alike most likely has in its place.
  std::vector<uint32_t> keys_near(size_t number) const;
  /// The cosine of the angle between the two, or 0 if that is negative.
  double likeness(const PictureHash& other) const;

  std::array<int8_t, kSize> values{};
};

}  // namespace strew::dht
