#include "encoders/carrier/carrier.h"

#include "encoders/carrier/cover.h"
#include "encoders/carrier/png_pixels.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/media/media.h"

namespace strew::test {
namespace {

using enum CarrierKind;
using testing::HasSubstr;
using testing::Not;

Bytes packed(CarrierKind kind, ByteView bytes) {
  return pack_carrier(kind, PartLabel::of(bytes), bytes);
}

testing::AssertionResult is_valid(CarrierKind kind, ByteView file) {
  const Scratch scratch;
  const std::filesystem::path path = scratch / ("file" + std::string(names_of(kind).extension));
  write_file(path, file);
  return are_valid_media({path});
}

/// Scripts that change a file as a service might, and lose none of what it shows or plays.
std::vector<std::string> meddlings(CarrierKind kind) {
  const std::string tag = R"(exiftool -q -overwrite_original -Artist=someone "$0")";
  const std::string strip = R"(exiftool -q -overwrite_original -all= "$0")";
  const std::string jpegtran = R"(jpegtran -outfile new $how "$0"; mv new "$0")";
  if (kind == png) {
    return {R"(optipng -quiet -force -strip all "$0")", R"(optipng -quiet -force -i1 -o1 "$0")",
            tag, R"(optipng -quiet -force -zc9 -f4 "$0"; )" + tag + "; " + strip};
  }
  if (kind == jpeg) {
    return {"how=-optimize; " + jpegtran,
            "how=-progressive; " + jpegtran,
            "how='-restart 1'; " + jpegtran,
            "how=-arithmetic; " + jpegtran,
            tag,
            strip};
  }
  if (kind == mp3) {
    return {R"({ printf 'ID3\4\0\0\0\0\1\0'; head -c 128 /dev/zero; cat "$0"; } >new; mv new "$0")",
            R"(printf 'TAG%125s' title >>"$0")"};
  }
  return {R"(sed -i 's/$/\r/' "$0")", R"(tr '\n' '\r' <"$0" >new; mv new "$0")",
          R"(tr -d '\n' <"$0" | fold -w 64 >new; mv new "$0")",
          R"(printf '\xEF\xBB\xBF' | cat - "$0" >new; mv new "$0")"};
}

void expect_survives_meddling(CarrierKind kind, ByteView file, ByteView bytes) {
  size_t unchanged = 0;
  for (const std::string& script : meddlings(kind)) {
    const Bytes changed = rewritten(file, names_of(kind).extension, script);
    if (changed == file) ++unchanged;
    EXPECT_TRUE(unpack_carrier(kind, changed).bytes == bytes) << script;
  }
  // A JPEG with a cover has optimal codes already.
  EXPECT_LE(unchanged, kind == jpeg ? 1 : 0);
}

class Carriers : public testing::TestWithParam<CarrierKind> {};

INSTANTIATE_TEST_SUITE_P(All, Carriers, testing::Values(png, jpeg, mp3, text),
                         [](const auto& test) { return std::string(names_of(test.param).name); });

TEST_P(Carriers, MakeValidFilesOfTheStatedSizeThatGiveTheBytesBack) {
  for (const Bytes& bytes : {Bytes(), noise(1), noise(733), noise(16 * kKiB), noise(16 * kKiB + 1),
                             noise(300'000), Bytes(50'000, '\0'), Bytes(50'000, '\xFF')}) {
    const Bytes file = packed(GetParam(), bytes);
    EXPECT_EQ(file.size(), packed_size(GetParam(), bytes.size()));
    EXPECT_TRUE(is_valid(GetParam(), file)) << bytes.size();
    EXPECT_TRUE(unpack_carrier(GetParam(), file).bytes == bytes) << bytes.size();
  }
}

TEST_P(Carriers, GrowAShardLittle) {
  const std::map<CarrierKind, uint64_t> percent = {{png, 1}, {mp3, 3}, {jpeg, 25}, {text, 38}};
  EXPECT_LE(packed(GetParam(), noise(4 * kMiB)).size(),
            4 * kMiB * (100 + percent.at(GetParam())) / 100);
}

TEST_P(Carriers, KnowTheLargestPartThatFitsALimit) {
  for (uint64_t size = 0; size < 40'000; ++size) {
    ASSERT_LE(packed_size(GetParam(), size), packed_size(GetParam(), size + 1)) << size;
  }
  for (const uint64_t limit : {4 * kKiB, uint64_t{100'000}, 5 * kMiB}) {
    const uint32_t capacity = part_capacity(GetParam(), limit);
    EXPECT_GE(capacity, kSmallestPart);
    EXPECT_LE(packed_size(GetParam(), capacity), limit);
    EXPECT_GT(packed_size(GetParam(), capacity + 1), limit);
  }
  EXPECT_EQ(part_capacity(GetParam(), kGiB), kLargestPart);
}

TEST_P(Carriers, SurviveLosslessRewriting) {
  for (const Bytes& bytes : {Bytes(), noise(40'000)}) {
    expect_survives_meddling(GetParam(), packed(GetParam(), bytes), bytes);
  }
}

TEST_P(Carriers, NeverGiveWrongBytesForDamage) {
  const Bytes bytes = noise(3000);
  const Bytes file = packed(GetParam(), bytes);
  size_t refused = 0;
  for (size_t at = 0; at < file.size(); at += 7) {
    Bytes flipped = file;
    flipped[at] = static_cast<char>(flipped[at] ^ 0x10);
    for (const Bytes& damaged : {flipped, file.substr(0, at)}) {
      try {
        ASSERT_TRUE(unpack_carrier(GetParam(), damaged).bytes == bytes) << at;
      } catch (const Error& error) {
        ASSERT_EQ(error.fault(), Fault::corrupt) << error.what();
        ++refused;
      }
    }
  }
  EXPECT_GE(refused, 2 * bytes.size() / 7);
}

TEST(Carrier, ATextFileIsAsSpecified) {
  EXPECT_EQ(to_hex(rewritten(packed(text, "abc"), ".txt", R"(base64 -d "$0" >new; mv new "$0")")),
            "7374726577630100000000000000030100000000000000352441c2070397496162635c8e1396" +
                std::string(38, '0'));
}

TEST(Carrier, APngSurvivesBeingReducedToAPalette) {
  const Bytes bytes(20'000, 'x');
  const Bytes reduced = rewritten(packed(png, bytes), ".png", R"(optipng -quiet -o3 "$0")");
  constexpr size_t kColourType = 25;
  ASSERT_EQ(reduced.at(kColourType), 3);
  EXPECT_TRUE(unpack_carrier(png, reduced).bytes == bytes);
}

TEST(Carrier, AnEnormousPictureIsRefusedByItsHeader) {
  for (const uint32_t side : {6000U, 65'535U, 2'000'000'000U}) {
    const Bytes file = png_file({side, side}, 3, "abc");
    EXPECT_TRUE(fails_with(Fault::corrupt, side > 65'535 ? "IHDR" : "million",
                           [&] { unpack_carrier(png, file); }));
  }
  Bytes file = jpeg_photo(16, 16);
  const size_t sides = file.find("\xFF\xC0") + 5;
  file.replace(sides, 4, "\xF0\x01\xF0\x01");
  EXPECT_TRUE(fails_with(Fault::corrupt, "million", [&] { unpack_carrier(jpeg, file); }));
  file.replace(sides, 4, "\x10\x01\x10\x01");
  EXPECT_TRUE(fails_with(Fault::corrupt, "than it holds", [&] { unpack_carrier(jpeg, file); }));
}

TEST(Carrier, AnOrdinaryPictureHoldsNoData) {
  const Bytes photo = png_photo({40, 30});
  EXPECT_TRUE(fails_with(Fault::corrupt, "holds no data", [&] { unpack_carrier(png, photo); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "no sound JPEG", [&] { unpack_carrier(jpeg, photo); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "holds no data",
                         [&] { unpack_carrier(jpeg, jpeg_photo(40, 30)); }));
}

/// Fills the cover, and returns the file.
Bytes filled(CarrierKind kind, ByteView picture, uint64_t most = kGiB) {
  const std::unique_ptr<Cover> cover = open_cover(kind, picture, most);
  const Bytes bytes = noise(cover->capacity());
  EXPECT_GE(bytes.size(), kSmallestPart);
  Bytes file = cover->pack(PartLabel::of(bytes), bytes);
  EXPECT_LE(file.size(), cover->file_size());
  EXPECT_LE(cover->file_size(), most);
  EXPECT_TRUE(is_valid(kind, file));
  EXPECT_TRUE(unpack_carrier(kind, file).bytes == bytes);
  EXPECT_EQ(unpack_carrier(kind, cover->pack(PartLabel::of(""), "")).bytes, "");
  return file;
}

/// The greatest and the mean difference of samples.
std::pair<int, double> difference(ByteView a, ByteView b) {
  EXPECT_EQ(a.size(), b.size());
  int greatest = 0;
  double sum = 0;
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    const int apart = std::abs(static_cast<uint8_t>(a[i]) - static_cast<uint8_t>(b[i]));
    greatest = std::max(greatest, apart);
    sum += apart;
  }
  return {greatest, sum / static_cast<double>(a.size())};
}

Bytes shown(ByteView jpeg_file, const std::string& options = "") {
  return rewritten(jpeg_file, ".jpg", "djpeg " + options + R"( "$0" >new; mv new "$0")");
}

TEST(Covers, APngChangesOnlyInItsLowBits) {
  const Pixels pixels = read_png_pixels(filled(png, png_photo({90, 70})));
  EXPECT_EQ(difference(pixels.samples.view(), photo_samples(270, 70)).first, 3);
}

TEST(Covers, APngOfAnyTypeWillDo) {
  for (const auto& [type, depth] : std::vector<std::pair<char, char>>{
           {0, 1}, {0, 8}, {0, 16}, {2, 16}, {3, 4}, {3, 8}, {4, 8}, {6, 8}, {6, 16}}) {
    const Pixels pixels = read_png_pixels(filled(png, png_photo({51, 37, type, depth})));
    EXPECT_EQ(pixels.samples.size(), 3 * 51 * 37);
  }
  filled(png, rewritten(png_photo({51, 37}), ".png", R"(optipng -quiet -force -i1 -o1 "$0")"));
}

TEST(Covers, WhatAPngHidesBehindTransparencyIsNotKept) {
  Bytes samples = noise(size_t{4} * 40 * 40);
  for (size_t i = 3; i < samples.size(); i += 4) samples[i] = 0;
  const Pixels pixels = read_png_pixels(filled(png, png_file({40, 40, 6}, 160, samples)));
  EXPECT_EQ(difference(pixels.samples.view(), Bytes(size_t{3} * 40 * 40, '\xFF')).first, 3);
}

TEST(Covers, AJpegOfAnyTypeWillDoAndLooksTheSame) {
  for (const std::vector<std::string>& options :
       std::vector<std::vector<std::string>>{{},
                                             {"-progressive"},
                                             {"-grayscale"},
                                             {"-sample", "1x1"},
                                             {"-sample", "2x1"},
                                             {"-rgb"}}) {
    const Bytes photo = jpeg_photo(203, 101, options);
    EXPECT_LT(difference(shown(filled(jpeg, photo)), shown(photo)).second, 6);
  }
}

TEST(Covers, SurviveLosslessRewriting) {
  for (const auto& [kind, photo] :
       {std::pair(png, png_photo({51, 37})), std::pair(jpeg, jpeg_photo(203, 101))}) {
    const Bytes file = filled(kind, photo);
    expect_survives_meddling(kind, file, unpack_carrier(kind, file).bytes);
  }
}

TEST(Covers, LoseTheirMetadata) {
  for (const auto& [kind, photo] :
       {std::pair(png, png_photo({51, 37})), std::pair(jpeg, jpeg_photo(203, 101))}) {
    const std::string_view extension = names_of(kind).extension;
    const auto tags_of = [&](ByteView file) {
      return rewritten(file, extension, R"(exiftool "$0" >new; mv new "$0")");
    };
    const Bytes tagged =
        rewritten(photo, extension,
                  "exiftool -q -overwrite_original -GPSLatitude=48.1 -Artist=Lovelace "
                  R"(-Comment=Lovelace -XMP:Creator=Lovelace "$0")");
    ASSERT_THAT(tags_of(tagged), testing::AllOf(HasSubstr("GPS Latitude"), HasSubstr("Lovelace")));
    EXPECT_THAT(tags_of(filled(kind, tagged)),
                Not(testing::AnyOf(HasSubstr("GPS Latitude"), HasSubstr("Lovelace"))));
  }
}

TEST(Covers, AreCroppedToFitALimit) {
  const Pixels pixels = read_png_pixels(filled(png, png_photo({300, 200}), 20'000));
  EXPECT_GT(pixels.samples.size(), 18'000);
  const Bytes cropped = filled(jpeg, jpeg_photo(403, 301), 20'000);
  EXPECT_GT(cropped.size(), 15'000);
  EXPECT_TRUE(unpack_carrier(jpeg, rewritten(cropped, ".jpg", meddlings(jpeg)[1])).bytes ==
              unpack_carrier(jpeg, cropped).bytes);
}

}  // namespace
}  // namespace strew::test
