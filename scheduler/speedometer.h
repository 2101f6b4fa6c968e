#pragma once

#include <chrono>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "cloud/account.h"

namespace strew {

/// Measures how fast each of a pool's accounts moves bytes in one direction: the bytes of all its
/// transfers together, over the last few seconds in which it had any. Time during which the rate
/// limit held calls back does not count. Any thread may call it.
class Speedometer {
  struct Flow;

 public:
  using Seconds = std::chrono::duration<double>;

  /// A shorter transfer shows an account's delay rather than its speed, and is not measured.
  static constexpr uint64_t kLeastMeasured = 256 * kKiB;

  /// Counts one call's bytes, by its pulse, for as long as it lives.
  class Transfer {
   public:
    /// `meter` and `call` must outlive it.
    Transfer(Speedometer& meter, size_t account, uint64_t size, const Call& call);
    ~Transfer();
    Transfer(const Transfer&) = delete;
    Transfer& operator=(const Transfer&) = delete;

    /// All its bytes have moved, whatever the pulse said.
    void complete() { completed_ = true; }

   private:
    Speedometer& meter_;
    const size_t account_;
    std::optional<std::list<Flow>::iterator> flow_;
    bool completed_ = false;
  };

  explicit Speedometer(size_t accounts) : gauges_(accounts) {}

  /// Starts from an earlier measurement, which new ones soon outweigh.
  void assume(size_t account, uint64_t bytes_per_second);
  /// Bytes a second, at least 1. Empty until enough has moved to tell.
  std::optional<uint64_t> speed(size_t account);
  /// The same, but empty while it is only assumed.
  std::optional<uint64_t> measured_speed(size_t account);
  /// What the account's transfers have yet to move.
  uint64_t backlog(size_t account);

 private:
  struct Flow {
    const std::atomic<uint64_t>* pulse;
    uint64_t first_pulse;
    uint64_t size;
    uint64_t counted = 0;
  };
  struct Gauge {
    std::list<Flow> flows;
    /// Both fade as the account works.
    double bytes = 0;
    double seconds = 0;
    bool trusted = false;
    bool worked = false;
    std::chrono::steady_clock::time_point updated;
    uint64_t limit_waits = 0;
  };

  /// Takes in what has moved since the last time, and `more` besides.
  Gauge& update(size_t account, uint64_t more = 0);

  std::mutex mutex_;
  std::vector<Gauge> gauges_;
};

}  // namespace strew
