#pragma once

#include <png.h>

#include <new>

#include "base/bytes.h"
#include "encoders/picture/library_call.h"

namespace strew {

inline constexpr uint32_t kLongestPngSide = 65'535;

[[noreturn]] inline void on_png_error(png_structp png, png_const_charp message) {
  static_cast<LibraryCall*>(png_get_error_ptr(png))->fail(message);
}

/// Warnings are about metadata, which is not used.
inline void on_png_warning(png_structp /*png*/, png_const_charp /*message*/) {}

inline void give_png_bytes(png_structp png, png_bytep out, size_t size) {
  auto& rest = *static_cast<ByteView*>(png_get_io_ptr(png));
  if (rest.size() < size) png_error(png, "it is cut short");
  rest.remove_prefix(rest.copy(reinterpret_cast<char*>(out), size));
}

/// libpng's state for reading or writing one file.
struct PngSession {
  explicit PngSession(bool to_write)
      : writes(to_write),
        png((writes ? png_create_write_struct : png_create_read_struct)(
            PNG_LIBPNG_VER_STRING, &call, on_png_error, on_png_warning)),
        info(png_create_info_struct(png)) {}
  ~PngSession() {
    writes ? png_destroy_write_struct(&png, &info) : png_destroy_read_struct(&png, &info, nullptr);
  }
  PngSession(const PngSession&) = delete;
  PngSession& operator=(const PngSession&) = delete;

  template <typename Step>
  void run(const Step& step) {
    if (info == nullptr) throw std::bad_alloc();
    call.run([&] { step(png, info); });
  }

  /// Reads up to the pixels. `rest` is the file, and shrinks as this and later steps read it.
  void read_header(ByteView& rest) {
    run([&](png_structp /*png*/, png_infop /*info*/) {
      png_set_read_fn(png, &rest, give_png_bytes);
      png_set_user_limits(png, kLongestPngSide, kLongestPngSide);
      // Skips all metadata, some of which is compressed and could take any room.
      png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
      png_read_info(png, info);
    });
  }
  uint32_t width() const { return png_get_image_width(png, info); }
  uint32_t height() const { return png_get_image_height(png, info); }

  LibraryCall call{"PNG"};
  const bool writes;
  png_structp png;
  png_infop info;
};

}  // namespace strew
