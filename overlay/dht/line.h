#pragma once

#include <functional>
#include <optional>

#include "base/bytes.h"
#include "base/id.h"

namespace strew::dht {

/// What the two ends of a line have agreed to call it. It is used once.
using LineId = Id<struct LineTag, 19>;

/// Why a line has ended. The numbers are sent.
enum class Ending : uint8_t { closed, quota_used };

/// A stream of bytes each way between two peers, over TCP or uTP. It neither authenticates nor
/// encrypts. No call waits, and any thread may make one. Destroying a line closes it.
///
/// It ends by itself unless it opens within 10 seconds, and after 30 seconds of silence.
class Line {
 public:
  /// Told that the line has opened or ended, has bytes, or has more room. It runs on the
  /// transport's thread, also after the line was destroyed, and must not wait.
  using Notify = std::function<void()>;

  virtual ~Line() = default;

  /// Stays true once it has ended.
  virtual bool has_opened() const = 0;
  virtual bool is_over_tcp() const = 0;
  /// Bytes that arrived before the end can still be taken.
  virtual std::optional<Ending> ending() const = 0;

  /// How much more the other end is ready for.
  virtual size_t room() const = 0;
  /// What is past `room` waits here. If that grows to megabytes, the line ends.
  virtual void send(ByteView bytes) = 0;
  /// Up to `most` of the bytes that have arrived. The other end may then send as many more.
  virtual Bytes take(size_t most) = 0;
  /// What was sent has a few seconds more to arrive.
  virtual void close(Ending why) = 0;
};

}  // namespace strew::dht
