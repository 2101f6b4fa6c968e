#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <utility>

#include "base/clock.h"
#include "overlay/dht/message.h"

namespace strew::direct {

using dht::real_time;

/// Lets one thread wait for any of several things. Copies share it, and any thread may raise it.
class Wakeup {
 public:
  void operator()() const {
    const std::scoped_lock lock(state_->mutex);
    state_->is_raised = true;
    state_->raised.notify_one();
  }

  /// Returns at once if it was raised since the last wait.
  void wait(std::chrono::milliseconds most, const std::stop_token& stop) const {
    std::unique_lock lock(state_->mutex);
    state_->raised.wait_for(lock, stop, most,
                            [this] { return std::exchange(state_->is_raised, false); });
  }

 private:
  struct State {
    std::mutex mutex;
    std::condition_variable_any raised;
    bool is_raised = false;
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace strew::direct
