#include "encoders/picture/orientation.h"

#include <algorithm>

namespace strew {
namespace {

constexpr int kUpright = 1;
constexpr uint64_t kOrientationTag = 0x112;
constexpr size_t kTiffEntrySize = 12;

/// As much of that range as there is.
ByteView part_of(ByteView bytes, uint64_t at, uint64_t size) {
  return at < bytes.size() ? bytes.substr(at, size) : ByteView();
}

/// EXIF is laid out as a TIFF file, whose first directory has the orientation.
int tiff_orientation(ByteView tiff) {
  const auto number = [&](uint64_t at, size_t size) {
    Bytes digits(part_of(tiff, at, size));
    if (tiff.starts_with("II")) std::ranges::reverse(digits);
    return from_big_endian(digits);
  };
  const uint64_t directory = number(4, 4);
  uint64_t entry = directory + 2;
  for (uint64_t left = number(directory, 2); left > 0 && entry < tiff.size(); --left) {
    if (number(entry, 2) == kOrientationTag) {
      const uint64_t value = number(entry + 8, 2);
      return value >= 1 && value <= 8 ? static_cast<int>(value) : kUpright;
    }
    entry += kTiffEntrySize;
  }
  return kUpright;
}

}  // namespace

int jpeg_orientation(ByteView file) {
  constexpr ByteView kExif("Exif\0\0", 6);
  constexpr char kMarker = '\xff';
  constexpr char kApp1 = '\xe1';
  constexpr char kStartOfScan = '\xda';
  for (size_t at = 2; at + 4 <= file.size() && file[at] == kMarker;) {
    const char kind = file[at + 1];
    if (kind == kStartOfScan) break;
    const uint64_t length = std::max<uint64_t>(2, from_big_endian(file.substr(at + 2, 2)));
    const ByteView content = part_of(file, at + 4, length - 2);
    if (kind == kApp1 && content.starts_with(kExif)) {
      return tiff_orientation(content.substr(kExif.size()));
    }
    // Any number of 0xff may stand before a marker.
    at += kind == kMarker ? 1 : 2 + length;
  }
  return kUpright;
}

int png_orientation(ByteView file) {
  for (uint64_t at = 8; at + 8 <= file.size();) {
    const uint64_t length = from_big_endian(file.substr(at, 4));
    const ByteView type = file.substr(at + 4, 4);
    if (type == "eXIf") return tiff_orientation(part_of(file, at + 8, length));
    if (type == "IEND") break;
    at += 12 + length;
  }
  return kUpright;
}

}  // namespace strew
