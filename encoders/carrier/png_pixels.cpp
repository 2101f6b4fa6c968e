#include "encoders/carrier/png_pixels.h"

#include "encoders/carrier/form.h"
#include "encoders/picture/png_session.h"

namespace strew {
namespace {

/// The room is reserved beforehand, so that nothing throws inside the library.
void take_png_bytes(png_structp png, png_bytep bytes, size_t size) {
  auto& file = *static_cast<Bytes*>(png_get_io_ptr(png));
  if (size > file.capacity() - file.size()) png_error(png, "it grew too much");
  file.append(reinterpret_cast<const char*>(bytes), size);
}

/// Turns four samples a pixel into three, in place.
Buffer laid_on_white(const Buffer& with_alpha) {
  uint8_t* out = as_u8(with_alpha.data());
  const uint8_t* end = out + with_alpha.size();
  for (const uint8_t* pixel = out; pixel != end; pixel += 4) {
    const unsigned alpha = pixel[3];
    for (size_t i = 0; i < 3; ++i) *out++ = (pixel[i] * alpha + 255 * (255 - alpha) + 127) / 255;
  }
  return with_alpha.slice(0, with_alpha.size() / 4 * 3);
}

}  // namespace

Pixels read_png_pixels(ByteView file) {
  PngSession session(false);
  session.read_header(file);
  Pixels pixels;
  pixels.width = session.width();
  pixels.height = session.height();
  check_picture_size(pixels.width, pixels.height);
  int passes = 0;
  size_t row = 0;
  session.run([&](png_structp png, png_infop info) {
    png_set_expand(png);
    png_set_strip_16(png);
    png_set_gray_to_rgb(png);
    passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    row = png_get_rowbytes(png, info);
  });
  pixels.samples = Buffer(row * pixels.height);
  session.run([&](png_structp png, png_infop /*info*/) {
    for (int pass = 0; pass < passes; ++pass) {
      for (size_t y = 0; y < pixels.height; ++y) {
        png_read_row(png, as_u8(pixels.samples.data()) + y * row, nullptr);
      }
    }
  });
  if (row == size_t{4} * pixels.width) pixels.samples = laid_on_white(pixels.samples);
  return pixels;
}

Bytes write_png_pixels(const Pixels& pixels) {
  Bytes file;
  file.reserve(png_file_bound(pixels.width, pixels.height));
  PngSession(true).run([&](png_structp png, png_infop info) {
    png_set_write_fn(png, &file, take_png_bytes, [](png_structp /*png*/) {});
    png_set_IHDR(png, info, pixels.width, pixels.height, 8, PNG_COLOR_TYPE_RGB, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    // The low bits are noise, so a search for long matches would find none.
    png_set_compression_level(png, 1);
    png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_SUB);
    png_write_info(png, info);
    for (size_t y = 0; y < pixels.height; ++y) {
      png_write_row(png, as_u8(pixels.samples.data()) + y * 3 * pixels.width);
    }
    png_write_end(png, nullptr);
  });
  return file;
}

uint64_t png_file_bound(uint64_t width, uint64_t height) {
  const uint64_t filtered = (3 * width + 1) * height;
  return filtered + filtered / 100 + 256;
}

}  // namespace strew
