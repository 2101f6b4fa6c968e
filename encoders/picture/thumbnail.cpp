#include "encoders/picture/thumbnail.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "encoders/picture/jpeg_session.h"
#include "encoders/picture/orientation.h"
#include "encoders/picture/png_session.h"

// After jpeglib.h.
#include <jerror.h>

namespace strew {
namespace {

constexpr ByteView kJpegSignature = "\xff\xd8\xff";
constexpr ByteView kPngSignature = "\x89PNG\r\n\x1a\n";
static_assert(kPngSignature.size() == kPictureSignatureSize);

using Row = std::vector<uint8_t>;

unsigned grey_of(unsigned red, unsigned green, unsigned blue) {
  return (77 * red + 150 * green + 29 * blue + 128) / 256;
}

/// `a` times `b`, where 255 stands for 1.
unsigned times(unsigned a, unsigned b) { return (a * b + 127) / 255; }

/// Sums rows of grey pixels into cells. A pixel counts in each cell by how much of it lies there.
class Cells {
 public:
  Cells(uint64_t width, uint64_t height) : width_(width), height_(height) {
    if (width * height <= kMostThumbnailPixels) return;
    throw Error(Fault::invalid, fmt::format("its {} by {} pixels are more than {} million", width,
                                            height, kMostThumbnailPixels / 1'000'000));
  }

  /// A row may come in several parts, each with zeros for the pixels of the others.
  void add(uint64_t y, const Row& row) {
    // In these units a pixel measures kSide each way, and a cell as much as the picture has pixels.
    std::array<uint64_t, kSide> across{};
    for (uint64_t x = 0; x < kSide; ++x) {
      const uint64_t left = x * width_;
      const uint64_t right = left + width_;
      const uint8_t* first = row.data() + left / kSide;
      const uint8_t* last = row.data() + right / kSide;
      across[x] = kSide * std::accumulate(first, last, uint64_t{0}) - *first * (left % kSide) +
                  (right % kSide == 0 ? 0 : *last * (right % kSide));
    }
    const uint64_t top = y * kSide;
    const uint64_t bottom = top + kSide;
    for (uint64_t cell = top / height_; cell * height_ < bottom; ++cell) {
      const uint64_t part = std::min(bottom, (cell + 1) * height_) - std::max(top, cell * height_);
      for (size_t x = 0; x < kSide; ++x) sums_[cell][x] += part * across[x];
    }
  }

  /// `orientation` is EXIF's.
  Thumbnail upright(int orientation) const {
    const bool swaps = orientation >= 5;
    const bool mirrors_x = orientation == 2 || orientation == 3 || orientation >= 7;
    const bool mirrors_y =
        orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
    Thumbnail thumbnail{};
    for (size_t y = 0; y < kSide; ++y) {
      for (size_t x = 0; x < kSide; ++x) {
        const uint64_t sum = sums_[mirrors_y ? kSide - 1 - y : y][mirrors_x ? kSide - 1 - x : x];
        (swaps ? thumbnail[x][y] : thumbnail[y][x]) = 256 * sum / (width_ * height_);
      }
    }
    return thumbnail;
  }

 private:
  static constexpr size_t kSide = kThumbnailSide;

  const uint64_t width_;
  const uint64_t height_;
  std::array<std::array<uint64_t, kSide>, kSide> sums_{};
};

/// Cameras and editors earn harmless warnings. After these, libjpeg would make up pixels.
void fail_on_lost_pixels(j_common_ptr jpeg, int level) {
  const int code = jpeg->err->msg_code;
  if (level < 0 && (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE ||
                    code == JWRN_MUST_RESYNC || code == JWRN_BOGUS_PROGRESSION)) {
    on_jpeg_error(jpeg);
  }
}

void check_jpeg_cost(const jpeg_decompress_struct& codec, bool has_several_scans) {
  // Its decoder works on without data, and not every libjpeg has one.
  if (codec.arith_code != FALSE) throw Error(Fault::invalid, "it has arithmetic coding");
  uint64_t samples = 0;
  for (int i = 0; i < codec.num_components; ++i) {
    samples +=
        uint64_t{codec.comp_info[i].downsampled_width} * codec.comp_info[i].downsampled_height;
  }
  if (!has_several_scans || samples <= kMostScannedSamples) return;
  throw Error(Fault::invalid, fmt::format("it is progressive, and has more than {} million samples",
                                          kMostScannedSamples / 1'000'000));
}

/// Turns four samples a pixel into one, in place. Adobe's files hold 255 for no ink.
void grey_from_inks(Row& row, bool is_adobes) {
  const unsigned invert = is_adobes ? 0 : 255;
  uint8_t* out = row.data();
  const uint8_t* end = out + row.size();
  for (const uint8_t* ink = out; ink != end; ink += 4) {
    *out++ = times(grey_of(ink[0] ^ invert, ink[1] ^ invert, ink[2] ^ invert), ink[3] ^ invert);
  }
}

Thumbnail jpeg_thumbnail(ByteView file) {
  jpeg_progress_mgr progress{.progress_monitor = on_jpeg_progress};
  JpegSession<jpeg_decompress_struct> session;
  session.errors.emit_message = fail_on_lost_pixels;
  jpeg_decompress_struct& codec = session.codec;
  bool has_several_scans = false;
  session.call.run([&] {
    jpeg_create_decompress(&codec);
    codec.progress = &progress;
    jpeg_mem_src(&codec, as_u8(file.data()), file.size());
    jpeg_read_header(&codec, TRUE);
    has_several_scans = jpeg_has_multiple_scans(&codec) != FALSE;
  });
  Cells cells(codec.image_width, codec.image_height);
  check_jpeg_cost(codec, has_several_scans);

  const bool has_inks = codec.out_color_space == JCS_CMYK;
  if (!has_inks) codec.out_color_space = JCS_GRAYSCALE;
  // These give the same pixels on every processor.
  codec.dct_method = JDCT_ISLOW;
  codec.do_fancy_upsampling = FALSE;
  codec.do_block_smoothing = FALSE;
  session.call.run([&] { jpeg_start_decompress(&codec); });
  Row row(size_t{codec.output_width} * codec.output_components);
  for (uint32_t y = 0; y < codec.output_height; ++y) {
    uint8_t* samples = row.data();
    session.call.run([&] { jpeg_read_scanlines(&codec, &samples, 1); });
    if (has_inks) grey_from_inks(row, codec.saw_Adobe_marker != FALSE);
    cells.add(y, row);
  }
  return cells.upright(jpeg_orientation(file));
}

/// The pixels of a PNG that one pass holds.
struct Pass {
  uint32_t left = 0;
  uint32_t top = 0;
  uint32_t step_across = 1;
  uint32_t step_down = 1;
};

std::vector<Pass> passes_of(const PngSession& session) {
  if (png_get_interlace_type(session.png, session.info) == PNG_INTERLACE_NONE) return {Pass()};
  std::vector<Pass> passes = {{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4},
                              {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}};
  std::erase_if(passes, [&](const Pass& pass) {
    return pass.left >= session.width() || pass.top >= session.height();
  });
  return passes;
}

void lay_grey_on_white(const Row& rgba, const Pass& pass, Row& row) {
  const uint8_t* pixel = rgba.data();
  uint8_t* out = row.data();
  const size_t width = row.size();
  for (size_t x = pass.left; x < width; x += pass.step_across, pixel += 4) {
    out[x] = 255 - times(255 - grey_of(pixel[0], pixel[1], pixel[2]), pixel[3]);
  }
}

/// libpng would call such a picture broken.
void check_png_sides(ByteView file) {
  if (file.size() < 24 || file.substr(12, 4) != "IHDR") return;
  const uint64_t side =
      std::max(from_big_endian(file.substr(16, 4)), from_big_endian(file.substr(20, 4)));
  if (side <= kLongestPngSide) return;
  throw Error(Fault::invalid,
              fmt::format("a side of it is longer than {} pixels", kLongestPngSide));
}

Thumbnail png_thumbnail(ByteView file) {
  check_png_sides(file);
  ByteView rest = file;
  PngSession session(false);
  session.read_header(rest);
  Cells cells(session.width(), session.height());
  session.run([](png_structp png, png_infop info) {
    png_set_expand(png);
    png_set_strip_16(png);
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, 255, PNG_FILLER_AFTER);
    png_read_update_info(png, info);
  });
  Row rgba(png_get_rowbytes(session.png, session.info));
  const std::vector<Pass> passes = passes_of(session);
  for (const Pass& pass : passes) {
    Row row(session.width());
    for (uint32_t y = pass.top; y < session.height(); y += pass.step_down) {
      // With the last row libpng inflates all that follows, which may be 1,000 times as much.
      if (&pass == &passes.back() && y + pass.step_down >= session.height()) {
        rest = rest.substr(0, 3 * rgba.size() + 64 * kKiB);
      }
      session.run(
          [&](png_structp png, png_infop /*info*/) { png_read_row(png, rgba.data(), nullptr); });
      lay_grey_on_white(rgba, pass, row);
      cells.add(y, row);
    }
  }
  return cells.upright(png_orientation(file));
}

}  // namespace

bool starts_as_picture(ByteView file) {
  return file.starts_with(kJpegSignature) || file.starts_with(kPngSignature);
}

Thumbnail thumbnail_of(ByteView file) {
  return file.starts_with(kPngSignature) ? png_thumbnail(file) : jpeg_thumbnail(file);
}

}  // namespace strew
