#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

/// A MinHash summary of some content, from which its likeness to other content can be estimated.
/// It depends on no key, so whoever has a file can recognise its sketch.
class Sketch {
 public:
  static constexpr size_t kBins = 128;

  /// Of content that is empty or all white space, which is like nothing.
  Sketch() = default;
  /// Throws Fault::corrupt or Fault::newer_format.
  static Sketch decode(ByteView encoded);
  /// At most 513 bytes.
  Bytes encode() const;

  bool empty() const { return bins_.empty(); }
  /// The keys to post it under. Sketches of similar content very likely share one.
  std::vector<Bytes> bands() const;
  /// A byte of each bin: enough for `likeness`.
  Bytes outline() const;
  /// The estimated Jaccard index, from 0 to 1, of this content's shingles and the other's.
  double likeness(ByteView other_outline) const;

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
