#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/bytes.h"
#include "overlay/search/picture_hash.h"

namespace strew::dht {

/// A summary of some content, from which its likeness to other content can be estimated: a MinHash
/// of its bytes, or a picture's hash. It depends on no key, so whoever has a file can recognise its
/// sketch. Both kinds have one form, so a strew that knows no pictures posts and withdraws both.
class Sketch {
 public:
  static constexpr size_t kBins = 128;

  /// Of content that is empty or all white space, which is like nothing.
  Sketch() = default;
  explicit Sketch(const PictureHash& picture);
  /// Throws Fault::corrupt or Fault::newer_format.
  static Sketch decode(ByteView encoded);
  /// At most 513 bytes.
  Bytes encode() const;

  bool empty() const { return bins_.empty(); }
  bool is_of_picture() const;

  /// The keys to post it under.
  std::vector<Bytes> bands() const;
  /// Those, and any others that the first release posts it under.
  std::vector<Bytes> bands_to_withdraw() const;
  /// Similar content is very likely posted under one of these.
  std::vector<Bytes> bands_to_search() const;

  /// A byte of each bin: enough for `likeness`.
  Bytes outline() const;
  /// From 0 to 1. For bytes, it estimates the Jaccard index of this content's shingles and the
  /// other's; for pictures, see PictureHash.
  double likeness(ByteView other_outline) const;
  /// The least `likeness` of what counts as similar.
  double least_likeness() const;

  bool operator==(const Sketch&) const = default;

 private:
  friend class Sketcher;

  std::vector<uint32_t> bins_;
};

/// Sketches a stream in constant memory; how it is cut into calls makes no difference. A shingle is
/// any 16 bytes in a row, ignoring ASCII white space and letter case.
class Sketcher {
 public:
  Sketcher();

  void add(ByteView bytes);
  Sketch finish() const;

 private:
  void offer(uint64_t hash);

  uint64_t window_ = 0;
  uint64_t ceiling_ = UINT64_MAX;  // The greatest of `least_`.
  std::array<uint64_t, Sketch::kBins> least_{};
};

}  // namespace strew::dht
