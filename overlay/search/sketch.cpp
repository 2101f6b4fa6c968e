#include "overlay/search/sketch.h"

#include <algorithm>
#include <optional>

#include "base/error.h"
#include "overlay/search/mix.h"

// One-permutation MinHash: each shingle's hash falls into one bin, which keeps its least.
namespace strew::dht {
namespace {

constexpr char kVersion = 1;
constexpr size_t kBands = 32;
constexpr size_t kBinBytes = 4;
constexpr uint64_t kUnused = UINT64_MAX;
/// Files with 40% in common come to this. Unrelated ones stay far below.
constexpr double kLeastLikenessOfBytes = 0.25;
/// Where an outline has this, the rest of it is a picture's hash.
constexpr ByteView kPictureMark = "picture1";
static_assert(kPictureMark.size() == 2 * PictureHash::kKeys &&
              kPictureMark.size() + PictureHash::kSize == Sketch::kBins);

/// A byte's part in the rolling hash. Four bits a byte push it out of the window after 16.
struct Step {
  uint64_t factor;
  uint64_t term;
};

constexpr std::array<Step, 256> kSteps = [] {
  std::array<Step, 256> steps{};
  for (uint64_t byte = 0; byte < steps.size(); ++byte) {
    const bool is_space = byte == ' ' || (byte >= '\t' && byte <= '\r');
    const uint64_t folded = byte >= 'A' && byte <= 'Z' ? byte + ('a' - 'A') : byte;
    steps[byte] = is_space ? Step{1, 0} : Step{16, mix((folded + 1) * kGolden)};
  }
  return steps;
}();

Bytes bytes_of(uint32_t bin) { return to_big_endian(bin).substr(8 - kBinBytes); }

/// Bins that are far apart, since in a short file neighbours borrow from each other.
constexpr std::array<size_t, 2> bins_of_band(size_t band) {
  return {2 * band, 2 * band + Sketch::kBins / 2 + 1};
}

Bytes band_of(size_t band, uint32_t first, uint32_t second) {
  return static_cast<char>(band) + bytes_of(first) + bytes_of(second);
}

/// The bins of a picture's own bands hold the mark, so that those bands depend on its keys alone.
std::optional<char> mark_in(size_t bin) {
  for (size_t at = 0; at < kPictureMark.size(); ++at) {
    if (bins_of_band(at / 2)[at % 2] == bin) return kPictureMark[at];
  }
  return std::nullopt;
}

uint32_t picture_bin(uint32_t key, char outline) {
  return key << 8 | static_cast<uint8_t>(outline);
}

std::optional<PictureHash> picture_in(ByteView outline) {
  if (outline.size() != Sketch::kBins) return std::nullopt;
  PictureHash picture;
  size_t next = 0;
  for (size_t bin = 0; bin < Sketch::kBins; ++bin) {
    const std::optional<char> mark = mark_in(bin);
    if (mark && mark != outline[bin]) return std::nullopt;
    if (!mark) picture.values.at(next++) = static_cast<int8_t>(outline[bin]);
  }
  return picture;
}

}  // namespace

Sketch::Sketch(const PictureHash& picture) {
  std::array<uint32_t, PictureHash::kKeys> keys{};
  for (size_t i = 0; i < keys.size(); ++i) keys[i] = picture.keys_near(i).front();
  size_t next = 0;
  for (size_t bin = 0; bin < kBins; ++bin) {
    const std::optional<char> mark = mark_in(bin);
    const char outline = mark ? *mark : static_cast<char>(picture.values.at(next++));
    bins_.push_back(picture_bin(keys[bin / 2 % keys.size()], outline));
  }
}

Sketch Sketch::decode(ByteView encoded) {
  if (!encoded.empty() && static_cast<uint8_t>(encoded.front()) > kVersion) {
    throw Error(Fault::newer_format, "a sketch was made by a later strew", "Upgrade strew.");
  }
  if (!encoded.starts_with(kVersion) ||
      (encoded.size() != 1 && encoded.size() != 1 + kBins * kBinBytes)) {
    throw Error(Fault::corrupt, "a sketch is malformed");
  }
  Sketch sketch;
  for (size_t at = 1; at < encoded.size(); at += kBinBytes) {
    sketch.bins_.push_back(static_cast<uint32_t>(from_big_endian(encoded.substr(at, kBinBytes))));
  }
  return sketch;
}

Bytes Sketch::encode() const {
  Bytes encoded(1, kVersion);
  for (const uint32_t bin : bins_) encoded += bytes_of(bin);
  return encoded;
}

bool Sketch::is_of_picture() const { return picture_in(outline()).has_value(); }

std::vector<Bytes> Sketch::bands() const {
  std::vector<Bytes> bands = bands_to_withdraw();
  if (is_of_picture()) bands.resize(PictureHash::kKeys);
  return bands;
}

std::vector<Bytes> Sketch::bands_to_withdraw() const {
  std::vector<Bytes> bands;
  for (size_t band = 0; band < kBands && !empty(); ++band) {
    const auto [first, second] = bins_of_band(band);
    bands.push_back(band_of(band, bins_[first], bins_[second]));
  }
  return bands;
}

std::vector<Bytes> Sketch::bands_to_search() const {
  const std::optional<PictureHash> picture = picture_in(outline());
  if (!picture) return bands();
  std::vector<Bytes> bands;
  for (size_t band = 0; band < PictureHash::kKeys; ++band) {
    for (const uint32_t key : picture->keys_near(band)) {
      bands.push_back(band_of(band, picture_bin(key, kPictureMark[2 * band]),
                              picture_bin(key, kPictureMark[2 * band + 1])));
    }
  }
  return bands;
}

Bytes Sketch::outline() const {
  Bytes outline;
  for (const uint32_t bin : bins_) outline += static_cast<char>(bin);
  return outline;
}

double Sketch::likeness(ByteView other_outline) const {
  if (empty() || other_outline.size() != kBins) return 0;
  if (const std::optional<PictureHash> picture = picture_in(outline())) {
    const std::optional<PictureHash> other = picture_in(other_outline);
    return other ? picture->likeness(*other) : 0;
  }
  double same = 0;
  for (size_t i = 0; i < kBins; ++i)
    same += static_cast<char>(bins_[i]) == other_outline[i] ? 1 : 0;
  constexpr double kChance = 1.0 / 256;
  return std::max(0.0, (same / kBins - kChance) / (1 - kChance));
}

double Sketch::least_likeness() const {
  return is_of_picture() ? PictureHash::kLeastLikeness : kLeastLikenessOfBytes;
}

Sketcher::Sketcher() { least_.fill(kUnused); }

void Sketcher::add(ByteView bytes) {
  uint64_t window = window_;
  uint64_t ceiling = ceiling_;
  const Step* steps = kSteps.data();
  for (const char byte : bytes) {
    const Step& step = steps[static_cast<uint8_t>(byte)];
    window = window * step.factor + step.term;
    const uint64_t hash = (window ^ (window >> 32)) * kGolden;
    // Soon, hardly any hash is low enough to matter.
    if (hash < ceiling) [[unlikely]] {
      offer(hash);
      ceiling = ceiling_;
    }
  }
  window_ = window;
}

void Sketcher::offer(uint64_t hash) {
  uint64_t& least = least_[mix(hash) % Sketch::kBins];
  // Zero is the window before anything but white space.
  if (hash >= least || hash == 0) return;
  least = hash;
  ceiling_ = std::ranges::max(least_);
}

Sketch Sketcher::finish() const {
  Sketch sketch;
  if (std::ranges::min(least_) == kUnused) return sketch;
  for (size_t bin = 0; bin < Sketch::kBins; ++bin) {
    size_t lender = bin;
    while (least_[lender % Sketch::kBins] == kUnused) ++lender;
    const uint64_t borrowed = least_[lender % Sketch::kBins] + (lender - bin) * kGolden;
    sketch.bins_.push_back(static_cast<uint32_t>(mix(borrowed) >> 32));
  }
  return sketch;
}

}  // namespace strew::dht
