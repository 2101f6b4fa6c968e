#include "support/common/waiting.h"

#include <algorithm>
#include <thread>

#include "base/error.h"

namespace strew::test {
namespace {

constexpr std::chrono::minutes kLongestWait{2};

}  // namespace

void wait_until(const std::function<bool()>& condition) {
  const Instant deadline = system_clock().instant() + kLongestWait;
  while (!condition()) {
    if (system_clock().instant() > deadline) throw Error(Fault::failed, "waited in vain");
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

Timestamp SimulatedClock::now() const {
  const int64_t nanoseconds = std::chrono::nanoseconds(instant().time_since_epoch()).count();
  return {nanoseconds / 1'000'000'000, static_cast<uint32_t>(nanoseconds % 1'000'000'000)};
}

Instant SimulatedClock::instant() const {
  const std::scoped_lock lock(mutex_);
  return present_;
}

void SimulatedClock::sleep(std::chrono::milliseconds time, const std::stop_token& stop) {
  Sleeper sleeper{instant() + time};
  // Whoever stops a sleeper also takes it off the list, so no time passes before it has run.
  const std::stop_callback on_stop(stop, [&] {
    const std::scoped_lock lock(mutex_);
    wake(sleeper);
  });
  std::unique_lock lock(mutex_);
  if (!sleeper.woken) sleepers_.push_back(&sleeper);
  changed_.notify_all();
  changed_.wait(lock, [&] { return sleeper.woken; });
}

void SimulatedClock::pass(std::chrono::milliseconds time, size_t threads) {
  std::unique_lock lock(mutex_);
  if (threads == 0) {
    present_ += time;
    return;
  }
  for (const Instant end = present_ + time;;) {
    if (!changed_.wait_for(lock, kLongestWait, [&] { return sleepers_.size() == threads; })) {
      throw Error(Fault::failed, "the threads did not all go to sleep");
    }
    Sleeper& next = **std::ranges::min_element(sleepers_, {}, &Sleeper::end);
    present_ = std::min(next.end, end);
    if (next.end > end) return;
    wake(next);
  }
}

void SimulatedClock::wake(Sleeper& sleeper) {
  sleeper.woken = true;
  sleepers_.remove(&sleeper);
  changed_.notify_all();
}

}  // namespace strew::test
