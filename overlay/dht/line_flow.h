#pragma once

#include <optional>

#include "base/clock.h"
#include "overlay/dht/line.h"

namespace strew::dht {

/// The bytes that one end of a line may have sent, and the other not yet taken.
inline constexpr size_t kLineWindow = kMiB;
inline constexpr size_t kLongestLineMessage = 16 * kKiB + 1;
/// The number of a line's messages among BitTorrent's extensions (BEP 10).
inline constexpr char kLineExtension = 'S';

/// The messages of one end of a line, as docs/direct.md specifies them, without the socket.
/// libtorrent reads and queues without bound, so the ends hold each other back.
class LineFlow {
 public:
  /// Takes any bytes. False if they break the rules.
  bool receive(ByteView message);
  /// The BitTorrent messages that are due, end to end.
  Bytes drain(Instant now);
  /// The first message of the end that dialled, on the one connection that it keeps.
  static Bytes choice();
  static bool is_choice(ByteView message);

  size_t room() const;
  /// False if too much is waiting.
  bool queue(ByteView bytes);
  Bytes take(size_t most);
  void close(Ending why);

  bool is_closing() const { return own_ending_.has_value(); }
  /// As the other end has stated it.
  std::optional<Ending> ending() const { return their_ending_; }

 private:
  Bytes unsent_;
  size_t uncredited_ = 0;
  Bytes arrived_;
  size_t owed_credit_ = 0;
  Instant credited_at_;
  std::optional<Ending> own_ending_;
  bool has_sent_ending_ = false;
  std::optional<Ending> their_ending_;
};

}  // namespace strew::dht
