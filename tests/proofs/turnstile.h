#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <random>
#include <set>
#include <thread>
#include <vector>

namespace strew::test {

/// Runs devices at once, and lets one at a time at the accounts. The turn may pass on before any
/// call, by seeded chance.
class Turnstile {
 public:
  explicit Turnstile(uint64_t seed) : random_(seed) {}

  /// Runs `work` for each device, and passes the turn on about every `stint` calls.
  void run(size_t devices, size_t stint, const std::function<void(size_t device)>& work) {
    std::vector<std::jthread> threads;
    const std::scoped_lock starting(mutex_);
    stint_ = stint;
    for (size_t device = 0; device < devices; ++device) {
      running_.insert(device);
      threads.emplace_back([this, device, &work] {
        work(device);
        const std::scoped_lock lock(mutex_);
        running_.erase(device);
        if (turn_ == device) pass_turn();
      });
    }
    pass_turn();
  }

  /// Returns in the device's turn, or at once outside `run`.
  void pass(size_t device) {
    std::unique_lock lock(mutex_);
    if (turn_ == device && random_() % stint_ == 0) pass_turn();
    turn_passed_.wait(lock, [&] { return turn_ == device || !running_.contains(device); });
  }

 private:
  void pass_turn() {
    if (!running_.empty()) turn_ = *std::next(running_.begin(), random_() % running_.size());
    turn_passed_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable turn_passed_;
  std::mt19937_64 random_;
  std::set<size_t> running_;
  size_t turn_ = 0;
  size_t stint_ = 1;
};

}  // namespace strew::test
