#pragma once

#include <cstdint>
#include <optional>

#include "base/file.h"

namespace strew::test {

/// A free TCP port on 127.0.0.1 that is given to nobody else while this lives. It refuses
/// connections until a server that sets SO_REUSEADDR, or this socket itself, listens on it.
class ReservedPort {
 public:
  ReservedPort();

  uint16_t number() const { return number_; }
  const File& socket() const { return socket_; }

 private:
  File socket_;
  uint16_t number_ = 0;
};

/// Empty if nothing listens there.
std::optional<File> connect_to_loopback(uint16_t port);

}  // namespace strew::test
