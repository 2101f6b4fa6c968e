#pragma once

#include <array>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "base/error.h"
#include "base/reporter.h"
#include "base/retry_loop.h"
#include "vault/api/vault.h"

namespace strew {

struct CommitterTimes {
  using Millis = std::chrono::milliseconds;

  /// A commit comes when changes have paused for `quiet`, or have gone on for `busy`.
  Millis quiet{500};
  Millis busy{10'000};
  /// Between refreshes: while there are requests or waiting work, and `idle_after` the last.
  /// Providers charge for each listing.
  Millis refresh{2000};
  Millis idle_refresh{60'000};
  Millis idle_after{60'000};
  /// Before the first sync, and between the later ones.
  Millis first_sync{60'000};
  Millis sync{3'600'000};
  /// After a failed delivery. It doubles up to `longest_retry`.
  Millis retry{1000};
  Millis longest_retry{60'000};
  /// Between steps of scrubbing, and how much those may read; see `scrub`.
  Millis scrub{60'000};
  uint64_t scrub_bytes_per_day = kGiB;
};

/// Keeps the vault of a long-running process in step with its accounts, in the background. It
/// uploads and commits what waits in the home, merges other devices' work, mends accounts
/// that were away, and scrubs. A failure is warned about once, and the work is tried again.
/// Any thread may call it.
class Committer {
 public:
  /// Returns at once, whatever the accounts do. It goes by the clock of `vault`, which must outlive
  /// it.
  explicit Committer(Vault& vault, const CommitterTimes& times = {});
  /// Waits for what is under way. All else stays in the home.
  ~Committer();
  Committer(const Committer&) = delete;
  Committer& operator=(const Committer&) = delete;

  /// Someone is about to look at the vault. After an idle time this starts a refresh, and waits
  /// half a second at most for it.
  void note_request();
  /// A file is being written to the spool, so a pack may be complete.
  void note_spooling();
  /// A change waits in the home.
  void note_change();

  /// Throws Fault::unreachable unless enough accounts have confirmed the home, so that what it
  /// lacks can be called missing. It waits some seconds for a refresh that is overdue.
  void require_current();

  /// Starts no more background work, and commits what waits. Throws if that fails; it all still
  /// waits.
  void finish();
  /// After `finish`: whether what was under way ends within `time`. Mending an account, or asking
  /// one that hangs, can take long, and the process may end in the middle of it without harm.
  bool ends_within(std::chrono::milliseconds time);

 private:
  using Lock = std::unique_lock<std::mutex>;

  RetryLoop::Task refreshing();
  RetryLoop::Task delivering();
  RetryLoop::Task syncing();
  RetryLoop::Task scrubbing();
  std::array<RetryLoop*, 4> loops() { return {&refresher_, &deliverer_, &syncer_, &scrubber_}; }

  void note_refresh(const std::optional<Error>& failure);
  void deliver();
  void stop();
  void join();

  // These need the mutex held.
  Instant commit_time() const;
  Instant upkeep_time(Instant planned) const;
  void await_refresh(Lock& lock, std::chrono::milliseconds longest);

  Vault& vault_;
  Clock& clock_;
  const CommitterTimes times_;

  /// Held while syncing or scrubbing, and taken before `mutex_`.
  std::mutex upkeep_mutex_;
  std::mutex mutex_;
  std::condition_variable refreshed_;

  bool spooled_ = false;
  /// Of the changes that no commit has begun on.
  std::optional<Instant> first_change_;
  Instant last_write_ = Instant::min();
  Instant next_look_at_spool_ = Instant::min();

  Instant last_request_ = clock_.instant();
  std::optional<Instant> last_refresh_;
  /// Set while requests wait for a refresh.
  std::optional<Instant> overdue_since_ = clock_.instant();
  std::optional<Error> refresh_failure_;
  /// As of the last refresh. Empty without a quorum.
  std::set<AccountId> reachable_;
  /// What the refresh that is under way has found. Only its thread uses these.
  std::set<AccountId> found_reachable_;
  bool found_work_ = false;

  Instant next_sync_ = clock_.instant() + times_.first_sync;
  Instant next_scrub_ = clock_.instant() + times_.scrub;

  RetryLoop refresher_;
  RetryLoop deliverer_;
  RetryLoop syncer_;
  RetryLoop scrubber_;
};

}  // namespace strew
