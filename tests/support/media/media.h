#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <vector>

#include "base/bytes.h"

// Pictures to test with, and other people's tools to judge and rewrite files.
namespace strew::test {

/// Rows of a smooth picture with some grain, `row_size` bytes each.
Bytes photo_samples(size_t row_size, size_t height);

struct PngShape {
  uint32_t width = 0;
  uint32_t height = 0;
  char colour_type = 2;
  char depth = 8;
};

/// A PNG file with these rows, which need not be as many as `shape` claims.
Bytes png_file(const PngShape& shape, size_t row_size, ByteView samples);
/// Of any colour type and depth.
Bytes png_photo(const PngShape& shape);
/// Made by cjpeg with `options`.
Bytes jpeg_photo(uint32_t width, uint32_t height, const std::vector<std::string>& options = {});

/// Soft blots in colour, which can be drawn at any size. Scenes of different seeds look different.
class Scene {
 public:
  explicit Scene(unsigned seed) : seed_(seed) {}

  /// A byte for each pixel.
  Bytes grey(uint32_t width, uint32_t height) const;
  Bytes png(uint32_t width, uint32_t height) const;
  /// Made by cjpeg with `options`.
  Bytes jpeg(uint32_t width, uint32_t height, const std::string& options = "") const;

 private:
  Bytes rgb(uint32_t width, uint32_t height) const;

  unsigned seed_;
};

/// What a bash script leaves in the file `$0`, which starts as `file` and has that extension.
Bytes rewritten(ByteView file, std::string_view extension, const std::string& script);

/// Whether pngcheck, jpeginfo, mpg123 or base64, by the extension, finds each file sound.
testing::AssertionResult are_valid_media(const std::vector<std::filesystem::path>& files);

}  // namespace strew::test
