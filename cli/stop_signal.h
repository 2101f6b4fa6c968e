#pragma once

#include <array>
#include <atomic>
#include <csignal>
#include <stop_token>
#include <thread>
#include <utility>

#include "base/os/wakeup.h"

namespace strew::cli {

/// Catches the first request to stop. A second one ends the program at once.
class StopSignal {
 public:
  StopSignal() {
    // Never destroyed, since a signal may come at any time.
    if (caught_ == nullptr) caught_ = new os::Wakeup();
    for (const int number : kSignals) {
      const auto before = std::signal(number, [](int /*number*/) { caught_.load()->signal(); });
      if (number == SIGHUP && before == SIG_IGN) std::signal(number, SIG_IGN);  // Under nohup.
    }
  }

  void wait() {
    caught_.load()->wait();
    std::signal(SIGINT, SIG_DFL);
    std::signal(SIGTERM, SIG_DFL);
  }

  /// Ends `wait` as a signal would. Any thread may call it.
  void release() { caught_.load()->signal(); }

 private:
  static constexpr std::array kSignals = {SIGINT, SIGTERM, SIGHUP};
  static inline std::atomic<const os::Wakeup*> caught_ = nullptr;
};

/// While it lives, the first such signal requests a stop of `source`.
class StopOnSignal {
 public:
  explicit StopOnSignal(std::stop_source source)
      : listener_([this, source = std::move(source)](const std::stop_token& over) {
          const std::stop_callback release(over, [this] { signal_.release(); });
          signal_.wait();
          source.request_stop();
        }) {}

 private:
  StopSignal signal_;
  std::jthread listener_;
};

}  // namespace strew::cli
