#pragma once

#include "base/retry_loop.h"
#include "overlay/sharing/publishing/renewal.h"

namespace strew {

struct RenewerTimes {
  /// Between looks at the time of day, which alone shows that the machine has slept.
  std::chrono::milliseconds look{5000};
  /// Between checks that the network still has the records, and the longest wait after a failure.
  std::chrono::milliseconds check{1'800'000};
};

/// Renews a vault's publications in the background, each in its turn, and keeps the home's note of
/// the networks fresh. Any thread may call it.
class Renewer {
 public:
  struct Surroundings {
    WithNetwork with_network;
    /// Throws unless other devices' work has been merged lately.
    std::function<void()> require_current;
    /// Has `update_shares` run soon.
    std::function<void()> announce;
  };

  /// Returns at once. `vault` and `log` must outlive it.
  Renewer(const Vault& vault, Surroundings surroundings, const RenewerTimes& times, Reporter& log);

  /// Shares have been settled, so there may be something new to keep. Renewing begins with that.
  void note_settled();
  /// Starts nothing more. What is being sent ends when the network is stopped.
  void stop() { loop_.stop(); }
  void join() { loop_.join(); }

 private:
  void look(const std::stop_token& stop);
  void renew(bool checks, const std::stop_token& stop);
  RenewalOutlook outlook() const;

  const Vault& vault_;
  Clock& clock_;
  const Surroundings surroundings_;
  const RenewerTimes times_;
  std::atomic<bool> changed_ = false;

  // Only the loop's thread uses these.
  Instant next_look_ = clock_.instant();
  Instant not_before_ = Instant::min();
  std::optional<Timestamp> next_turn_;
  std::optional<Timestamp> last_check_;
  Backoff backoff_;
  FailureLog failures_;

  RetryLoop loop_;
};

}  // namespace strew
