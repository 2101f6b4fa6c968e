#pragma once

#include <chrono>
#include <optional>

#include "base/bytes.h"

namespace strew::http {

/// What one client may take of the server.
struct HttpLimits {
  /// Each has a thread. At the cap the one that has been idle longest makes room, and while none
  /// is idle new ones wait.
  size_t connections = 256;
  /// The same for those of one Peer::network, except that a new one is closed instead of waiting.
  std::optional<size_t> connections_per_network;
  /// The request line and the header fields together.
  size_t header_size = 64 * kKiB;
  size_t header_fields = 100;

  /// Between requests.
  std::chrono::milliseconds idle{120'000};
  /// From a request's first byte to the end of its header.
  std::chrono::milliseconds header_time{20'000};
  /// A body, in either direction, must move `stall_bytes` for each `stall_time` spent waiting
  /// for the client.
  std::chrono::milliseconds stall_time{60'000};
  size_t stall_bytes = 4 * kKiB;
  /// How long running requests may go on once the server is told to stop.
  std::chrono::milliseconds grace{5000};
};

}  // namespace strew::http
