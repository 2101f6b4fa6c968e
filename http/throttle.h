#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <string>

#include "base/clock.h"

namespace strew::http {

/// Slows the guessing of a password. After kFreeGuesses wrong ones, a network's attempts are
/// judged one at a time, ever further apart. Right ones wait their turn too, so that neither
/// many connections nor hanging up on a slow answer helps. Any thread may call it.
class Throttle {
 public:
  static constexpr int kFreeGuesses = 5;
  static constexpr std::chrono::milliseconds kLongestGap{2000};
  /// Without a wrong guess for this long, a network starts afresh.
  static constexpr std::chrono::milliseconds kMemory{600'000};

  explicit Throttle(Clock& clock) : clock_(clock) {}

  /// Waits for the turn of `network` and returns `is_right()`. Throws HttpError (429) if the turn
  /// does not come within seconds.
  bool attempt(const std::string& network, const std::function<bool()>& is_right);
  /// Counts a wrong guess that was judged elsewhere.
  void note_failure(const std::string& network);

 private:
  using Millis = std::chrono::milliseconds;
  struct Record {
    int failures = 0;
    Millis last_failure{};
  };

  Millis now() const;
  // These need the mutex held.
  std::string key_of(const std::string& network);
  Millis time_to_turn(const std::string& key) const;
  void count_failure(const std::string& key);

  Clock& clock_;
  std::mutex mutex_;
  std::map<std::string, Record> records_;
};

}  // namespace strew::http
