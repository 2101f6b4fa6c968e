#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <stop_token>
#include <thread>

#include "overlay/dht/router.h"

namespace strew::dht {

/// A router of the peer's that stops after `time`, with the peer, or when `stop` asks for it. So
/// nothing that uses it outlasts those. Any thread may use it.
class TimedRouter {
 public:
  TimedRouter(Peer& peer, std::chrono::milliseconds time, const std::stop_token& stop)
      : router_(peer.make_router()),
        peer_stop_(peer.router().stop_token()),
        caller_stop_(stop),
        with_peer_(peer_stop_, Stopper{router_.get()}),
        with_caller_(caller_stop_, Stopper{router_.get()}),
        timer_([this, time](const std::stop_token& destroyed) {
          std::mutex mutex;
          std::unique_lock lock(mutex);
          std::condition_variable_any().wait_for(lock, destroyed, time, [] { return false; });
          router_->stop();
        }) {}

  Router& get() { return *router_; }
  bool has_stopped() const { return router_->stop_token().stop_requested(); }
  /// Throws Fault::cancelled if it was stopped by something other than the time.
  void throw_if_cancelled() const {
    if (peer_stop_.stop_requested() || caller_stop_.stop_requested()) {
      throw Error(Fault::cancelled, "the search was stopped");
    }
  }

 private:
  struct Stopper {
    Router* router;

    void operator()() const { router->stop(); }
  };

  const std::unique_ptr<Router> router_;
  const std::stop_token peer_stop_;
  const std::stop_token caller_stop_;
  const std::stop_callback<Stopper> with_peer_;
  const std::stop_callback<Stopper> with_caller_;
  const std::jthread timer_;
};

}  // namespace strew::dht
