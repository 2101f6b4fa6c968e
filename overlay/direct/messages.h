#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/error.h"
#include "crypto/hash.h"
#include "overlay/dht/endpoint.h"

// What the two ends say to each other, as docs/direct.md specifies it. The parsers take any bytes,
// and throw Fault::corrupt.
namespace strew::direct {

/// The salt of the value that names a host's ring nodes.
inline constexpr std::string_view kPresenceSalt = "strew 1 presence";
/// Of each family.
inline constexpr size_t kMostNodesInPresence = 12;

/// Keeps the first of each family that fit. The parser gives IPv4 first.
Bytes encode_presence(const std::vector<dht::Endpoint>& nodes);
std::vector<dht::Endpoint> parse_presence(ByteView bytes);

/// The fault and the start of the cause. What is parsed is safe to print.
Bytes encode_failure(const Error& error);
Error parse_failure(ByteView bytes);

/// What a caller asks of a host, through a node.
struct Ring {
  enum class Way : uint8_t {
    caller_dials,
    host_dials,
    relay,
    /// Only tells the host that a relay has refused.
    quota_used,
  };

  Way way = Way::caller_dials;
  Bytes claim;
  Digest proof;
};

Bytes encode_ring(const Ring& ring);
/// Throws Fault::newer_format too.
Ring parse_ring(ByteView bytes);

struct RingAnswer {
  enum class Kind : uint8_t { wait, accept, refuse };

  Kind kind = Kind::wait;
  /// Of `wait`. It grows while the host is alive.
  uint64_t count = 0;
  /// Of `accept`: the host as the node sees it, or zero if it is the node; as it sees itself; and
  /// the outside ports that its router forwards, or 0.
  dht::Endpoint outside;
  dht::Endpoint inside;
  std::array<uint16_t, 2> mapped_ports{};
  /// Of `refuse`.
  std::optional<Error> failure;
};

Bytes encode_ring_answer(const RingAnswer& answer);
RingAnswer parse_ring_answer(ByteView bytes);

/// The most requests that a caller may have open.
inline constexpr size_t kMostOpenRequests = 16;
inline constexpr size_t kLongestFrameBody = 64 * kKiB;

/// One message of a session.
struct Frame {
  enum class Kind : uint8_t { alive, ready, request, cancel, piece, failure };

  Kind kind = Kind::alive;
  /// The request's number, from 1. A failure with 0 ends the session.
  uint32_t request = 0;
  /// Of a piece, how many bytes of the answer follow it.
  uint32_t rest = 0;
  ByteView body;
};

Bytes encode_frame(const Frame& frame);
/// Takes the first frame off `bytes`, unless that is not whole yet.
std::optional<Frame> take_frame(ByteView& bytes);

/// The error for a peer that breaks the protocol.
Error protocol_error();

}  // namespace strew::direct
