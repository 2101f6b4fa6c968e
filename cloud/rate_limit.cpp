#include "cloud/rate_limit.h"

#include <algorithm>
#include <chrono>
#include <mutex>
#include <thread>

#include "base/error.h"
#include "base/text.h"
#include "cloud/address/url_text.h"

namespace strew {
namespace {

class RateBudget {
 public:
  using Time = std::chrono::steady_clock;

  /// Books the next free time for `bytes`, and returns its end. Callers get their turns in order.
  Time::time_point book(size_t bytes, uint64_t per_second) {
    // What was left unused just now may be caught up on, or every late wake would be lost.
    constexpr std::chrono::milliseconds kBurst{100};
    const std::chrono::duration<double> time(static_cast<double>(bytes) /
                                             static_cast<double>(per_second));
    const std::scoped_lock lock(mutex_);
    booked_until_ = std::max(booked_until_, Time::now() - kBurst) +
                    std::chrono::duration_cast<Time::duration>(time);
    return booked_until_;
  }

  void reset(uint64_t per_second) {
    const std::scoped_lock lock(mutex_);
    rate = per_second;
    booked_until_ = Time::now();
  }

  /// Zero if there is no limit.
  std::atomic<uint64_t> rate = 0;
  std::atomic<uint64_t> waits = 0;

 private:
  std::mutex mutex_;
  Time::time_point booked_until_;
};

/// Never destroyed: a call that was left behind may still move bytes after the end of main.
RateBudget& rate_budget() {
  static auto* const instance = new RateBudget();
  return *instance;
}

Error bad_rate(std::string_view text, std::string_view flaw, std::string next_step) {
  return {Fault::invalid, quote(text) + " " + std::string(flaw), std::move(next_step)};
}

}  // namespace

uint64_t parse_rate(std::string_view text) {
  std::string compact(trimmed(text));
  std::erase(compact, ' ');
  const std::string lower = ascii_lower(compact);
  size_t length = lower.size();
  for (const std::string_view per_second : {"/s", "/sec", "/second", "ps"}) {
    if (lower.ends_with(per_second)) length = lower.size() - per_second.size();
  }
  const std::string size = compact.substr(0, length);
  // "Mb/s" and "Mbps" are how a line's speed is sold, and mean an eighth of "MB/s".
  const bool small_b =
      length < lower.size() && size.ends_with('b') && (compact != lower || lower.ends_with("ps"));
  if (small_b || lower.find("bit") != std::string::npos) {
    throw bad_rate(text, "is in bits", "Give bytes a second: 80 Mbit/s is 10MB/s.");
  }
  uint64_t rate = 0;
  try {
    rate = parse_size(size);
  } catch (const Error&) {
    throw bad_rate(text, "is not a rate", "Give bytes a second, like 500K, 2MiB or 10MB/s.");
  }
  if (rate < kLowestRate) {
    throw bad_rate(text, "is less than the lowest rate, 1000 bytes a second",
                   "Add a unit, as in 500K, or give no rate to go without a limit.");
  }
  return rate;
}

void set_rate_limit(std::optional<uint64_t> bytes_per_second) {
  rate_budget().reset(bytes_per_second.value_or(0));
}

std::optional<uint64_t> rate_limit() {
  const uint64_t rate = rate_budget().rate;
  return rate == 0 ? std::nullopt : std::optional(rate);
}

size_t paced_slice(size_t most) {
  constexpr uint64_t kSlicesPerSecond = 50;
  constexpr uint64_t kThinnestSlice = kKiB;
  const uint64_t rate = rate_budget().rate;
  if (rate == 0) return most;
  return std::min<uint64_t>(most, std::max(rate / kSlicesPerSecond, kThinnestSlice));
}

void pace(const Call& call, size_t bytes) {
  constexpr std::chrono::milliseconds kBeat{20};
  if (call.pulse != nullptr) *call.pulse += bytes;
  RateBudget& budget = rate_budget();
  const uint64_t rate = budget.rate;
  if (rate == 0) return;
  const auto turn = budget.book(bytes, rate);
  for (auto now = RateBudget::Time::now(); now < turn && !call.stop.stop_requested();
       now = RateBudget::Time::now()) {
    ++budget.waits;
    std::this_thread::sleep_until(std::min(turn, now + kBeat));
    if (call.pulse != nullptr) ++*call.pulse;
  }
}

uint64_t rate_limit_waits() { return rate_budget().waits; }

}  // namespace strew
