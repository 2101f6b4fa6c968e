#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "base/error.h"
#include "base/reporter.h"
#include "vault/vault.h"

namespace strew {

struct CourierTimes {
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
class Courier {
 public:
  /// Returns at once, whatever the accounts do. `vault` and `reporter` must outlive it.
  Courier(Vault& vault, Reporter& reporter, const CourierTimes& times = {});
  /// Waits for what is under way. All else stays in the home.
  ~Courier();
  Courier(const Courier&) = delete;
  Courier& operator=(const Courier&) = delete;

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
  using Steady = std::chrono::steady_clock;
  using Lock = std::unique_lock<std::mutex>;

  // A thread each.
  void deliver();
  void watch();
  void mend();

  /// Runs `work` without the lock, and warns about a failure that differs from the job's last.
  std::optional<Error> attempt(Lock& lock, const char* job, const std::function<void()>& work);
  void stop();
  // These need the mutex held.
  Steady::time_point commit_time() const;
  Steady::time_point refresh_time() const;
  void note_refresh(std::vector<size_t> reachable, bool work_waits);

  Vault& vault_;
  Reporter& reporter_;
  const CourierTimes times_;

  std::mutex mutex_;
  std::condition_variable wake_deliverer_;
  std::condition_variable wake_watcher_;
  std::condition_variable wake_mender_;
  std::condition_variable refreshed_;
  std::condition_variable loop_ended_;
  bool stopping_ = false;
  size_t ended_loops_ = 0;
  std::map<std::string, std::string> last_failures_;

  bool spooled_ = false;
  /// Of the changes that no commit has begun on.
  std::optional<Steady::time_point> first_change_;
  Steady::time_point last_write_;
  Steady::time_point next_try_;

  Steady::time_point last_request_ = Steady::now();
  std::optional<Steady::time_point> last_refresh_;
  /// Set while requests wait for a refresh.
  std::optional<Steady::time_point> overdue_since_ = Steady::now();
  std::optional<Error> refresh_failure_;
  std::vector<size_t> reachable_;
  bool quorum_ = false;
  Steady::time_point next_sync_ = Steady::now() + times_.first_sync;
  Steady::time_point next_scrub_ = Steady::now() + times_.scrub;

  std::vector<std::jthread> threads_;
};

}  // namespace strew
