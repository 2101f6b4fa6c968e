#pragma once

#include <semaphore.h>

#include <array>
#include <csignal>

namespace strew::cli {

/// Catches the first request to stop. A second one ends the program at once.
class StopSignal {
 public:
  StopSignal() {
    sem_init(&caught_, 0, 0);
    for (const int number : kSignals) {
      const auto before = std::signal(number, [](int /*number*/) { sem_post(&caught_); });
      if (number == SIGHUP && before == SIG_IGN) std::signal(number, SIG_IGN);  // Under nohup.
    }
  }

  void wait() {
    while (sem_wait(&caught_) != 0) continue;
    std::signal(SIGINT, SIG_DFL);
    std::signal(SIGTERM, SIG_DFL);
  }

  /// Ends `wait` as a signal would. Any thread may call it.
  void release() { sem_post(&caught_); }

 private:
  static constexpr std::array kSignals = {SIGINT, SIGTERM, SIGHUP};
  static inline sem_t caught_;
};

}  // namespace strew::cli
