#pragma once

#include <mutex>
#include <set>

#include "vault/share/records.h"

namespace strew {

/// Warns the owner of a failure in the vault, and returns what a caller may learn of it.
Error for_caller(const Error& error, Reporter& owner);

/// Decides whether a caller's claim opens a direct share, from a view of the index that is fresh
/// enough. Any number of threads may call at once. All throw `share_is_gone` if it does not.
class Admission {
 public:
  /// `vault` must outlive it.
  explicit Admission(Vault& vault) : vault_(vault), clock_(vault.environment().clock) {}

  /// Touches only the home.
  ShareRecord as_last_seen(ByteView claim) const;
  /// For anyone's claim. One that is not known may be another device's news, so a few a minute
  /// make it merge.
  ShareRecord as_claimed(ByteView claim);
  /// After a merge that began no more than `age` ago.
  ShareRecord within(ByteView claim, Instant::duration age);

 private:
  std::optional<ShareRecord> find(ByteView claim) const;
  bool may_look_for(ByteView claim);
  /// Needs `merging_`.
  void merge();

  Vault& vault_;
  Clock& clock_;
  std::mutex merging_;
  /// When the last merge that succeeded began, by both clocks: only one counts a machine's sleep.
  std::atomic<Instant> merged_ = Instant::min();
  std::atomic<int64_t> merged_second_ = 0;

  std::mutex looks_mutex_;
  Instant minute_ = Instant::min();
  /// The unknown claims that have had their merge in that minute.
  std::set<Bytes, std::less<>> looked_for_;
};

}  // namespace strew
