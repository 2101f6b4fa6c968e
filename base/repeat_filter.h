#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "base/clock.h"

namespace strew {

/// Keeps a long-running process from saying the same thing at every retry. Any thread may call it.
class RepeatFilter {
 public:
  /// Within any stretch of `quiet`, it admits each message once, and `most` messages in all.
  RepeatFilter(Clock& clock, std::chrono::seconds quiet, size_t most)
      : clock_(clock), quiet_(quiet), most_(most) {}

  bool admit(const std::string& message) {
    const std::scoped_lock lock(mutex_);
    const int64_t now = clock_.now().seconds;
    std::erase_if(admitted_,
                  [&](const auto& item) { return std::abs(now - item.second) > quiet_.count(); });
    return admitted_.size() < most_ && admitted_.emplace(message, now).second;
  }

 private:
  Clock& clock_;
  const std::chrono::seconds quiet_;
  const size_t most_;
  std::mutex mutex_;
  std::map<std::string, int64_t> admitted_;
};

}  // namespace strew
