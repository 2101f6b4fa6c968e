#pragma once

#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>
#include <thread>

#include "http/connection.h"
#include "http/listener.h"

namespace strew::http {

/// Gives each of a listener's clients a thread of its own, so that a handler may block without
/// holding up the others.
class HttpServer {
 public:
  /// Starts to accept. `listener` must outlive it.
  HttpServer(Listener& listener, Service service);
  /// Closes the listener, gives running requests HttpLimits::grace, cuts their connections, and
  /// waits for their handlers.
  ~HttpServer();
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;

 private:
  struct Worker {
    /// Null once the thread is about to end.
    std::unique_ptr<Connection> connection;
    std::jthread thread;
  };

  void accept_clients();
  void start_worker(std::unique_ptr<Channel> channel);
  // These need the mutex held.
  /// Of one network, or of all. `retire_idlest` says whether one was idle.
  size_t count_workers(const std::optional<std::string>& network = std::nullopt);
  bool retire_idlest(const std::optional<std::string>& network = std::nullopt);

  Listener& listener_;
  const Service service_;
  std::mutex mutex_;
  std::condition_variable worker_ended_;
  std::list<Worker> workers_;
  bool stopping_ = false;
  std::jthread acceptor_;
};

}  // namespace strew::http
