#pragma once

#include <array>
#include <cstdint>

#include "base/bytes.h"

// Anyone's JPEG or PNG, shrunk to a few grey cells. docs/dht.md specifies the arithmetic.
namespace strew {

inline constexpr uint64_t kMostThumbnailPixels = 256'000'000;
/// For a JPEG in several scans, which libjpeg holds whole, in two bytes a sample.
inline constexpr uint64_t kMostScannedSamples = 128'000'000;

inline constexpr size_t kThumbnailSide = 32;
/// Each cell's mean brightness, in 256ths of a level from 0 to 255. Rows go from the top.
using Thumbnail = std::array<std::array<uint16_t, kThumbnailSide>, kThumbnailSide>;

/// How many of a file's bytes `starts_as_picture` needs.
inline constexpr size_t kPictureSignatureSize = 8;
bool starts_as_picture(ByteView file);

/// The picture as a viewer shows it: upright, and on white. But for a JPEG in several scans, it
/// holds only a few rows at a time. Throws Fault::corrupt if the picture is broken, and
/// Fault::invalid if it is past a limit.
Thumbnail thumbnail_of(ByteView file);

}  // namespace strew
