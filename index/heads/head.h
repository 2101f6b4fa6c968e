#pragma once

#include <cstdint>
#include <map>

#include "index/heads/coverage.h"
#include "index/roots/root.h"
#include "index/tree/page.h"

namespace strew {

inline constexpr uint64_t kMaxHeadSize = 16 * kMiB;

/// One state of the index.
struct Snapshot {
  PageRef top;
  /// No stamp in the tree has a greater counter, final ones aside.
  uint64_t clock = 0;
  Coverage coverage;

  bool operator==(const Snapshot&) const = default;
};

/// A head as the accounts hold it.
struct SealedHead {
  HeadName name;
  Bytes object;

  /// Whether the object is the one that the name stands for.
  bool is_whole() const;
  /// The roots that it is sealed under, with their generations. Throws Fault::corrupt.
  std::map<RootId, uint64_t> roots() const;
};

/// The device's next head, stating `snapshot` under each of `roots`.
SealedHead seal_head(const Snapshot& snapshot, const DeviceId& device,
                     const std::vector<Root>& roots);

/// The snapshot that it states, whose coverage includes the head itself. Throws
/// Fault::newer_format only for a head that is genuine, and otherwise Fault::corrupt.
Snapshot open_head(const SealedHead& head, const Root& root);

}  // namespace strew
