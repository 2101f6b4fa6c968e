#include "support/nodes/bad_line.h"

#include <dlfcn.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>
#include <string>
#include <thread>

namespace strew::test {
namespace {

ssize_t real_sendto(int socket, const void* data, size_t size, int flags, const sockaddr* to,
                    socklen_t to_size) {
  static const auto real = reinterpret_cast<decltype(&sendto)>(dlsym(RTLD_NEXT, "sendto"));
  return real(socket, data, size, flags, to, to_size);
}

uint16_t own_port(int socket) {
  sockaddr_in own{};
  socklen_t size = sizeof own;
  return getsockname(socket, reinterpret_cast<sockaddr*>(&own), &size) == 0 ? own.sin_port : 0;
}

}  // namespace

class BadLine::State {
 public:
  State(double loss, std::chrono::milliseconds delay) : is_lost_(loss), delay_(delay) {}

  void take(int socket, std::string data, const sockaddr_in& to) {
    Packet packet{std::chrono::steady_clock::now() + delay_, socket, own_port(socket), to,
                  std::move(data)};
    const std::scoped_lock lock(mutex_);
    ++packets;
    if (is_lost_(random_)) {
      ++lost;
    } else {
      queue_.push_back(std::move(packet));
      filled_.notify_one();
    }
  }

  std::atomic<uint64_t> packets = 0;
  std::atomic<uint64_t> lost = 0;

 private:
  struct Packet {
    std::chrono::steady_clock::time_point due;
    int socket;
    uint16_t port;
    sockaddr_in to;
    std::string data;
  };

  void deliver(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (filled_.wait(lock, stop, [this] { return !queue_.empty(); })) {
      const Packet packet = std::move(queue_.front());
      queue_.pop_front();
      lock.unlock();
      std::this_thread::sleep_until(packet.due);
      // The socket may have been closed meanwhile, and its number given to another.
      if (own_port(packet.socket) == packet.port) {
        real_sendto(packet.socket, packet.data.data(), packet.data.size(), MSG_NOSIGNAL,
                    reinterpret_cast<const sockaddr*>(&packet.to), sizeof packet.to);
      }
      lock.lock();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any filled_;
  std::mt19937_64 random_{1};
  std::bernoulli_distribution is_lost_;
  const std::chrono::milliseconds delay_;
  std::deque<Packet> queue_;
  std::jthread deliverer_{[this](const std::stop_token& stop) { deliver(stop); }};
};

namespace {

std::mutex line_mutex;
std::weak_ptr<BadLine::State> present_line;

std::shared_ptr<BadLine::State> line_toward(const void* to) {
  if (to == nullptr || static_cast<const sockaddr*>(to)->sa_family != AF_INET) return nullptr;
  const std::scoped_lock lock(line_mutex);
  return present_line.lock();
}

}  // namespace

BadLine::BadLine(double loss, std::chrono::milliseconds delay)
    : state_(std::make_shared<State>(loss, delay)) {
  const std::scoped_lock lock(line_mutex);
  present_line = state_;
}

BadLine::~BadLine() {
  const std::scoped_lock lock(line_mutex);
  present_line.reset();
}

uint64_t BadLine::packets() const { return state_->packets; }

uint64_t BadLine::lost() const { return state_->lost; }

}  // namespace strew::test

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" ssize_t sendto(int socket, const void* data, size_t size, int flags, const sockaddr* to,
                          socklen_t to_size) {
  const auto line = strew::test::line_toward(to);
  if (!line) return strew::test::real_sendto(socket, data, size, flags, to, to_size);
  line->take(socket, {static_cast<const char*>(data), size},
             *reinterpret_cast<const sockaddr_in*>(to));
  return static_cast<ssize_t>(size);
}

extern "C" ssize_t sendmsg(int socket, const msghdr* message, int flags) {
  static const auto real = reinterpret_cast<decltype(&sendmsg)>(dlsym(RTLD_NEXT, "sendmsg"));
  if (!strew::test::line_toward(message->msg_name)) return real(socket, message, flags);
  std::string data;
  for (size_t i = 0; i < message->msg_iovlen; ++i) {
    data.append(static_cast<const char*>(message->msg_iov[i].iov_base),
                message->msg_iov[i].iov_len);
  }
  return sendto(socket, data.data(), data.size(), flags,
                static_cast<const sockaddr*>(message->msg_name), message->msg_namelen);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
