#pragma once

#include <functional>
#include <list>
#include <memory>
#include <mutex>

namespace strew {

/// Ends a subscription when its last copy is destroyed, after any call that is running.
using Subscription = std::shared_ptr<void>;

/// Functions to call when something happens. It must outlive its subscriptions. Any thread may
/// call it, but not from inside a listener.
template <typename... Arguments>
class Subscribers {
 public:
  using Listener = std::function<void(Arguments...)>;

  [[nodiscard]] Subscription add(Listener listener) {
    std::unique_lock lock(mutex_);
    const auto added = listeners_.insert(listeners_.end(), std::move(listener));
    lock.unlock();
    return {this, [this, added](void* /*self*/) {
              const std::scoped_lock removing(mutex_);
              listeners_.erase(added);
            }};
  }

  void notify(Arguments... arguments) {
    const std::scoped_lock lock(mutex_);
    for (const Listener& listener : listeners_) listener(arguments...);
  }

 private:
  std::mutex mutex_;
  std::list<Listener> listeners_;
};

}  // namespace strew
