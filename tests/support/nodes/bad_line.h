#pragma once

#include <chrono>
#include <cstdint>
#include <memory>

namespace strew::test {

/// While it lives, each IPv4 UDP packet that this process sends is lost with some chance, and
/// otherwise delayed. It takes the place of the C library's `sendto` and `sendmsg`, so the nodes
/// know nothing of it. There may be one at a time.
class BadLine {
 public:
  explicit BadLine(double loss, std::chrono::milliseconds delay = {});
  ~BadLine();

  /// The packets so far, and those of them that were lost.
  uint64_t packets() const;
  uint64_t lost() const;

  class State;

 private:
  std::shared_ptr<State> state_;
};

}  // namespace strew::test
