#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <string>

namespace strew::cli {

/// Turns a transfer's counts into the line that shows them. For one thread at a time.
class ProgressMeter {
 public:
  using Seconds = std::chrono::duration<double>;

  /// At most `width` characters: a bar, the amounts, the recent rate and the time left. `total` may
  /// grow from call to call. While it is zero, only the amount and the rate are shown.
  std::string line(Seconds elapsed, uint64_t done, uint64_t total, size_t width);

 private:
  struct Sample {
    Seconds time;
    uint64_t done;
  };

  double bytes_per_second(Sample now);

  std::deque<Sample> samples_{Sample{}};
};

}  // namespace strew::cli
