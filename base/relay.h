#pragma once

#include <mutex>

#include "base/reporter.h"

namespace strew {

/// Passes everything on to one reporter, and to a listener while it has one.
class Relay final : public Reporter {
 public:
  /// `target` must outlive it.
  explicit Relay(Reporter& target) : target_(target) {}

  /// Null for none. On return the former listener is no longer called.
  void set_listener(Reporter* listener) {
    const std::scoped_lock lock(mutex_);
    listener_ = listener;
  }

  void warn(const std::string& message) override { pass(&Reporter::warn, message); }
  void notice(const std::string& message) override { pass(&Reporter::notice, message); }
  void expect(uint64_t bytes) override { pass(&Reporter::expect, bytes); }
  void advance(uint64_t bytes) override { pass(&Reporter::advance, bytes); }

 private:
  template <typename Method, typename Value>
  void pass(Method method, const Value& value) {
    (target_.*method)(value);
    const std::scoped_lock lock(mutex_);
    if (listener_ != nullptr) (listener_->*method)(value);
  }

  Reporter& target_;
  std::mutex mutex_;
  Reporter* listener_ = nullptr;
};

}  // namespace strew
