#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "vault/api/vault.h"

namespace strew {

struct GcOptions {
  /// Drops the versions that were replaced or deleted longer ago than this. Without it, all stay.
  std::optional<std::chrono::seconds> keep;
  /// Copies what is live out of packs that are mostly dead.
  bool compact = true;
  /// What `keep` counts back from, for a caller that has told the user the cut-off beforehand.
  /// Without it, that is when the history is dropped.
  std::optional<Timestamp> as_of;
};

/// What was replaced or deleted until then is dropped. Empty without `keep`.
std::optional<Timestamp> cutoff_of(const GcOptions& options, const Clock& clock);

struct GcSummary {
  std::optional<Timestamp> cutoff;
  uint64_t dropped_versions = 0;
  /// Live data that was copied, before parity.
  uint64_t moved_bytes = 0;
  /// Over all accounts.
  uint64_t freed_objects = 0;
  uint64_t freed_bytes = 0;
  /// Condemned, and freed by a later run, once the devices below have synced.
  uint64_t waiting_bytes = 0;
  /// This device is among them if another of its processes is storing something.
  std::vector<Device> waiting_for;
};

/// Condemns the data and index objects that nothing uses, and deletes what every device has agreed
/// to. With one idle device both happen in one run. Safe beside other devices and processes.
GcSummary collect_garbage(const Change& change, const GcOptions& options);

/// About what `collect_garbage` would free over all accounts if no history were dropped. It lists
/// the accounts and reads the whole index in the home.
uint64_t reclaimable_bytes(Vault& vault);

}  // namespace strew
