#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>

#include "base/clock.h"

namespace strew::test {

/// Waits until `condition` holds. Throws after two minutes.
void wait_until(const std::function<bool()>& condition);

/// For background threads: time passes only when the test lets it, and jumps from one sleeper's end
/// to the next.
class SimulatedClock final : public Clock {
 public:
  Timestamp now() const override;
  Instant instant() const override;
  void sleep(std::chrono::milliseconds time, const std::stop_token& stop) override;

  /// Lets `time` pass, but only while exactly `threads` sleep, so that work takes no time. They all
  /// sleep on return. Throws if they take two minutes to.
  void pass(std::chrono::milliseconds time, size_t threads);

 private:
  struct Sleeper {
    Instant end;
    bool woken = false;
  };

  void wake(Sleeper& sleeper);

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  Instant present_{std::chrono::seconds(1'800'000'000)};
  std::list<Sleeper*> sleepers_;
};

}  // namespace strew::test
