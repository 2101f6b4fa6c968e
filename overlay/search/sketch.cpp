#include "overlay/search/sketch.h"

#include <algorithm>

#include "base/error.h"

// One-permutation MinHash: each shingle's hash falls into one bin, which keeps its least.
namespace strew::dht {
namespace {

constexpr char kVersion = 1;
constexpr size_t kBands = 32;
constexpr size_t kBinBytes = 4;
constexpr uint64_t kGolden = 0x9e3779b97f4a7c15;
constexpr uint64_t kUnused = UINT64_MAX;

/// SplitMix64's finaliser.
constexpr uint64_t mix(uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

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

}  // namespace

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

std::vector<Bytes> Sketch::bands() const {
  std::vector<Bytes> bands;
  // Bins that are far apart, since in a short file neighbours borrow from each other.
  for (size_t band = 0; band < kBands && !empty(); ++band) {
    bands.push_back(static_cast<char>(band) + bytes_of(bins_[2 * band]) +
                    bytes_of(bins_[(2 * band + kBins / 2 + 1) % kBins]));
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
  double same = 0;
  for (size_t i = 0; i < kBins; ++i)
    same += static_cast<char>(bins_[i]) == other_outline[i] ? 1 : 0;
  constexpr double kChance = 1.0 / 256;
  return std::max(0.0, (same / kBins - kChance) / (1 - kChance));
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
