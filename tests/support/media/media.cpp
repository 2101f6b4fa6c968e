#include "support/media/media.h"

#include <fmt/format.h>
#include <zlib.h>

#include <cmath>
#include <map>

#include "support/common/scratch.h"
#include "support/servers/process.h"

namespace strew::test {
namespace {

Bytes u32(uint64_t value) { return to_big_endian(value).substr(4); }

Bytes png_chunk(const Bytes& type, const Bytes& content) {
  const Bytes checked = type + content;
  return u32(content.size()) + checked + u32(crc32_z(0, as_u8(checked.data()), checked.size()));
}

}  // namespace

Bytes photo_samples(size_t row_size, size_t height) {
  Bytes samples = noise(row_size * height);
  for (size_t y = 0; y < height; ++y) {
    char* row = samples.data() + y * row_size;
    const auto shade = static_cast<size_t>(60 + 50 * std::sin(static_cast<double>(y) / 20));
    for (size_t x = 0; x < row_size; ++x) {
      row[x] = static_cast<char>(shade + x * 80 / row_size + static_cast<uint8_t>(row[x]) % 48);
    }
  }
  return samples;
}

Bytes png_file(const PngShape& shape, size_t row_size, ByteView samples) {
  Bytes rows;
  for (size_t at = 0; at < samples.size(); at += row_size) {
    rows.append(1, '\0').append(samples.substr(at, row_size));
  }
  uLongf size = compressBound(rows.size());
  Bytes data(size, '\0');
  EXPECT_EQ(compress2(as_u8(data.data()), &size, as_u8(rows.data()), rows.size(), 1), Z_OK);
  return "\x89PNG\r\n\x1A\n" +
         png_chunk("IHDR", u32(shape.width) + u32(shape.height) + shape.depth + shape.colour_type +
                               Bytes(3, '\0')) +
         (shape.colour_type == 3 ? png_chunk("PLTE", noise(3U << shape.depth)) : "") +
         png_chunk("IDAT", data.substr(0, size)) + png_chunk("IEND", "");
}

Bytes png_photo(const PngShape& shape) {
  const std::map<char, size_t> channels = {{0, 1}, {2, 3}, {3, 1}, {4, 2}, {6, 4}};
  const size_t row_size = (shape.width * channels.at(shape.colour_type) * shape.depth + 7) / 8;
  return png_file(shape, row_size, photo_samples(row_size, shape.height));
}

Bytes jpeg_photo(uint32_t width, uint32_t height, const std::vector<std::string>& options) {
  Command command{{"cjpeg", "-quality", "92"}};
  command.argv.insert(command.argv.end(), options.begin(), options.end());
  command.input =
      fmt::format("P6 {} {} 255\n", width, height) + photo_samples(size_t{3} * width, height);
  return output_of(command);
}

Bytes Scene::grey(uint32_t width, uint32_t height) const {
  constexpr size_t kSteps = 8;
  const Bytes corners = noise((kSteps + 1) * (kSteps + 1), 1000 + seed_);
  Bytes pixels;
  for (size_t y = 0; y < height; ++y) {
    for (size_t x = 0; x < width; ++x) {
      double column = 0;
      double row = 0;
      const double across = std::modf((x + 0.5) * kSteps / width, &column);
      const double down = std::modf((y + 0.5) * kSteps / height, &row);
      const uint8_t* above = as_u8(corners.data()) + std::lround(row * (kSteps + 1) + column);
      const uint8_t* below = above + kSteps + 1;
      pixels += static_cast<char>(std::lround(std::lerp(
          std::lerp(above[0], above[1], across), std::lerp(below[0], below[1], across), down)));
    }
  }
  return pixels;
}

Bytes Scene::rgb(uint32_t width, uint32_t height) const {
  Bytes samples;
  for (const char pixel : grey(width, height)) samples += {pixel, pixel, static_cast<char>(~pixel)};
  return samples;
}

Bytes Scene::png(uint32_t width, uint32_t height) const {
  return png_file({width, height}, size_t{3} * width, rgb(width, height));
}

Bytes Scene::jpeg(uint32_t width, uint32_t height, const std::string& options) const {
  return rewritten(fmt::format("P6 {} {} 255\n", width, height) + rgb(width, height), ".ppm",
                   "cjpeg " + options + R"( "$0" >made; mv made "$0")");
}

Bytes rewritten(ByteView file, std::string_view extension, const std::string& script) {
  const Scratch scratch;
  const std::filesystem::path path = scratch / ("file" + std::string(extension));
  write_file(path, file);
  output_of({{"bash", "-e", "-o", "pipefail", "-c", script, path}, {}, {}, scratch.path()});
  return contents_of(path);
}

testing::AssertionResult are_valid_media(const std::vector<std::filesystem::path>& files) {
  const std::map<std::string, std::vector<std::string>> judges = {
      {".png", {"pngcheck"}},
      {".jpg", {"jpeginfo", "-c"}},
      {".mp3", {"mpg123", "-t", "--no-resync"}},
      {".txt", {"base64", "-d"}}};
  for (const std::filesystem::path& file : files) {
    const auto judge = judges.find(file.extension());
    if (judge == judges.end()) return testing::AssertionFailure() << file << " is of no known kind";
    Command command{judge->second};
    command.argv.push_back(file);
    const Finished verdict = run_command(command);
    // mpg123 exits with zero after most complaints.
    const auto says = [&](const char* word) { return verdict.err.find(word) != Bytes::npos; };
    const bool played = file.extension() != ".mp3" || (says("MPEG 1.0 L III") && says("finished"));
    if (verdict.exit_code != 0 || !played || says("Note:") || says("rror") || says("Warning")) {
      return testing::AssertionFailure() << file << verdict.out.substr(0, 300) << verdict.err;
    }
  }
  return testing::AssertionSuccess();
}

}  // namespace strew::test
