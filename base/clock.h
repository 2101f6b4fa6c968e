#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <stop_token>
#include <string>

namespace strew {

/// A moment, counted from 1970-01-01 UTC.
struct Timestamp {
  int64_t seconds = 0;
  uint32_t nanoseconds = 0;

  auto operator<=>(const Timestamp&) const = default;
};

/// "2026-03-01T12:30:05Z". Moments outside the years 0 to 9999 are clamped to them.
std::string format_utc(Timestamp time);

/// A moment on a clock that is never set back. Only differences mean anything.
using Instant = std::chrono::steady_clock::time_point;

/// The time of day, the passing of time, and waiting. Passed in so that tests need not sleep. Any
/// thread may call it.
class Clock {
 public:
  virtual ~Clock() = default;

  virtual Timestamp now() const = 0;
  virtual Instant instant() const = 0;
  /// Returns early if `stop` is requested.
  virtual void sleep(std::chrono::milliseconds time, const std::stop_token& stop) = 0;

  /// As `sleep`. It may return early for a moment that is years away, such as Instant::max().
  void sleep_until(Instant moment, const std::stop_token& stop);
};

/// The machine's clock. It is never destroyed.
Clock& system_clock();

}  // namespace strew
