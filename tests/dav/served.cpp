#include "served.h"

#include <stdexcept>
#include <thread>

namespace strew::test {

using namespace std::chrono_literals;

void wait_until(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + 60s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) throw std::runtime_error("waited in vain");
    std::this_thread::sleep_for(5ms);
  }
}

Served::Served()
    : options_{.address = {"127.0.0.1", 0}},
      times_{.quiet = 20ms, .busy = 200ms, .refresh = 20ms, .retry = 5ms, .longest_retry = 20ms},
      vault_(world_.create()) {}

void Served::TearDown() {
  set_modes(MemoryAccount::Mode::ok);
  stop_serving();
}

void Served::serve(Vault& served) {
  stop_serving();
  courier_.emplace(served, world_.reporter, times_);
  mount_.emplace(served, *courier_, mount_options_, clock_);
  server_.emplace(options_, std::bind_front(&dav::Mount::handle, &*mount_), world_.reporter,
                  clock_);
  client_.emplace(port());
}

void Served::stop_serving() {
  client_.reset();
  server_.reset();
  mount_.reset();
  courier_.reset();
}

void Served::limit_spool(uint64_t size, std::chrono::milliseconds wait) {
  stop_serving();
  world_.environment.spool_limit = size;
  world_.environment.spool_wait = wait;
  vault_ = world_.open();
}

Vault& Served::other_device(bool read_only) {
  return others_.emplace_back(world_.join(std::to_string(others_.size()), {}, read_only));
}

void Served::await_delivery() {
  wait_until([&] { return vault().waiting_bytes() == 0; });
}

void Served::set_modes(MemoryAccount::Mode mode) {
  for (size_t i = 0; i < kAccounts; ++i) account(i).set_mode(mode);
}

uint64_t Served::calls_to(size_t position) {
  return account(position).count(MemoryAccount::Operation::get) +
         account(position).count(MemoryAccount::Operation::list);
}

uint64_t Served::data_objects() {
  uint64_t count = 0;
  for (size_t i = 0; i < kAccounts; ++i) {
    for (const auto& [name, bytes] : account(i).snapshot()) count += name.starts_with("data/");
  }
  return count;
}

uint64_t Served::bytes_read() {
  uint64_t total = 0;
  for (size_t i = 0; i < kAccounts; ++i) total += account(i).bytes_read();
  return total;
}

}  // namespace strew::test
