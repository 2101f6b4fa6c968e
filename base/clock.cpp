#include "base/clock.h"

#include <fmt/format.h>

#include <algorithm>
#include <condition_variable>
#include <ctime>
#include <mutex>

namespace strew {
namespace {

class SystemClock final : public Clock {
 public:
  Timestamp now() const override {
    timespec time{};
    clock_gettime(CLOCK_REALTIME, &time);
    return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)};
  }

  Instant instant() const override { return std::chrono::steady_clock::now(); }

  void sleep(std::chrono::milliseconds time, const std::stop_token& stop) override {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  }
};

}  // namespace

std::string format_utc(Timestamp time) {
  constexpr int64_t kYear0 = -62'167'219'200;
  constexpr int64_t kEndOfYear9999 = 253'402'300'799;
  const time_t seconds = std::clamp(time.seconds, kYear0, kEndOfYear9999);
  tm parts{};
  gmtime_r(&seconds, &parts);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z", parts.tm_year + 1900, parts.tm_mon + 1,
                     parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
}

void Clock::sleep_until(Instant moment, const std::stop_token& stop) {
  const Instant present = instant();
  if (moment <= present) return;
  const Instant end = std::min(moment, present + std::chrono::years(10));
  sleep(std::chrono::ceil<std::chrono::milliseconds>(end - present), stop);
}

Clock& system_clock() {
  static auto* const clock = new SystemClock();
  return *clock;
}

}  // namespace strew
