#pragma once

#include <map>
#include <mutex>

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

  /// For anyone's claim. One that is not known may be another device's news, so a few a minute
  /// make it merge. For further ones it throws Fault::unreachable, as it cannot tell.
  ShareRecord as_claimed(ByteView claim);
  /// After a merge that began no more than `age` ago.
  ShareRecord within(ByteView claim, Instant::duration age);

 private:
  /// Touches only the home.
  std::optional<ShareRecord> find(ByteView claim) const;
  /// False if it is known that a merge would not make the claim good.
  bool must_look_for(ByteView claim);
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
  /// The unknown claims of that minute, and whether a merge has shown each to open nothing.
  std::map<Bytes, bool, std::less<>> looked_for_;
};

}  // namespace strew
