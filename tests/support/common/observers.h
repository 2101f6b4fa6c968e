#pragma once

#include <gmock/gmock.h>

#include <atomic>
#include <mutex>
#include <optional>
#include <string>

#include "base/clock.h"
#include "base/error.h"
#include "base/reporter.h"
#include "cli/advice/command_wording.h"

namespace strew::test {

/// Keeps what it is told, a line for each message, in the command line's words.
class RecordingReporter final : public Reporter {
 public:
  void warn(const Message& message) override { add(warnings_, message); }
  void notice(const Message& message) override { add(notices_, message); }

  std::string warnings() const {
    const std::scoped_lock lock(mutex_);
    return warnings_;
  }
  std::string notices() const {
    const std::scoped_lock lock(mutex_);
    return notices_;
  }

 private:
  void add(std::string& lines, const Message& message) {
    const std::scoped_lock lock(mutex_);
    lines += message.text(cli::command_wording()) + '\n';
  }

  mutable std::mutex mutex_;
  std::string warnings_;
  std::string notices_;
};

/// Time passes only when someone sleeps.
class FakeClock final : public Clock {
 public:
  explicit FakeClock(int64_t start_seconds = 1'800'000'000) : millis_(start_seconds * 1000) {}

  Timestamp now() const override {
    const int64_t millis = millis_;
    return {millis / 1000, static_cast<uint32_t>(millis % 1000 * 1'000'000)};
  }
  Instant instant() const override { return Instant(std::chrono::milliseconds(millis_)); }
  void sleep(std::chrono::milliseconds time, const std::stop_token& /*stop*/) override {
    millis_ += time.count();
  }

 private:
  std::atomic<int64_t> millis_;
};

/// For EXPECT_TRUE: whether `action` throws an Error of `fault` whose text holds `words`.
template <typename Action>
testing::AssertionResult fails_with(Fault fault, std::string_view words, Action action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.fault() == fault &&
        error.full_text(cli::command_wording()).find(words) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "fault " << static_cast<int>(error.fault()) << ": "
                                       << error.full_text(cli::command_wording());
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

}  // namespace strew::test
