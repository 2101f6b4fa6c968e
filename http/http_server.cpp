#include "http/http_server.h"

#include <algorithm>
#include <utility>

namespace strew::http {
namespace {

using namespace std::chrono_literals;

/// A connection that has been idle for less than this is probably about to be used.
constexpr auto kLeastIdle = 1s;

bool is_from(const Connection& connection, const std::optional<std::string>& network) {
  return !network || connection.network() == *network;
}

}  // namespace

HttpServer::HttpServer(Listener& listener, Service service)
    : listener_(listener), service_(std::move(service)), acceptor_([this] { accept_clients(); }) {}

HttpServer::~HttpServer() {
  std::unique_lock lock(mutex_);
  stopping_ = true;
  listener_.close();
  const auto all_ended = [this] { return count_workers() == 0; };
  for (const Worker& worker : workers_) {
    if (worker.connection) worker.connection->retire();
  }
  worker_ended_.wait_for(lock, service_.limits.grace, all_ended);
  for (const Worker& worker : workers_) {
    if (worker.connection) worker.connection->cut();
  }
  worker_ended_.wait(lock, all_ended);
}

void HttpServer::accept_clients() {
  for (;;) {
    try {
      std::unique_ptr<Channel> channel = listener_.accept();
      if (!channel) return;
      start_worker(std::move(channel));
    } catch (const std::exception&) {
      service_.on_failure(
          current_error().within("cannot take a connection").full_text(service_.wording));
    }
  }
}

void HttpServer::start_worker(std::unique_ptr<Channel> channel) {
  auto connection = std::make_unique<Connection>(std::move(channel), service_);
  std::unique_lock lock(mutex_);
  const std::optional<size_t> most = service_.limits.connections_per_network;
  while (!stopping_ && most && count_workers(connection->network()) >= *most) {
    // Waiting for one of them would keep every other network waiting too.
    if (!retire_idlest(connection->network())) return;
    worker_ended_.wait_for(lock, 100ms);
  }
  while (!stopping_ && count_workers() >= service_.limits.connections) {
    retire_idlest();
    worker_ended_.wait_for(lock, 100ms);
  }
  if (stopping_) return;

  Connection& started = *connection;
  Worker& worker = workers_.emplace_back();
  worker.thread = std::jthread([this, &worker, &started] {
    started.run();
    const std::scoped_lock ending(mutex_);
    worker.connection.reset();
    worker_ended_.notify_all();
  });
  worker.connection = std::move(connection);
}

size_t HttpServer::count_workers(const std::optional<std::string>& network) {
  workers_.remove_if([](const Worker& worker) { return !worker.connection; });
  return std::ranges::count_if(
      workers_, [&](const Worker& worker) { return is_from(*worker.connection, network); });
}

bool HttpServer::retire_idlest(const std::optional<std::string>& network) {
  Connection* idlest = nullptr;
  Deadline earliest = Deadline::clock::now() - kLeastIdle;
  for (const Worker& worker : workers_) {
    if (!is_from(*worker.connection, network)) continue;
    if (const auto since = worker.connection->idle_since(); since && *since < earliest) {
      earliest = *since;
      idlest = worker.connection.get();
    }
  }
  if (idlest != nullptr) idlest->retire();
  return idlest != nullptr;
}

}  // namespace strew::http
