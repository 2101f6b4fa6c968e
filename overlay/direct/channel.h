#pragma once

#include <memory>
#include <optional>

#include "overlay/dht/line.h"
#include "overlay/direct/messages.h"
#include "overlay/direct/tls.h"
#include "overlay/direct/wakeup.h"

namespace strew::direct {

/// The error for a relay whose quota is used up.
Error quota_error();

/// Frames, over TLS, over a line that has opened. It is for one thread at a time, which calls
/// `next` at least once a second. No call waits.
class Channel {
 public:
  Channel(std::unique_ptr<dht::Line> line, Side side, const Key& key);

  /// The next frame that has arrived, valid until the next call. It also does the handshake, and
  /// sends and swallows signs of life. Throws once all frames were taken and the line has ended or
  /// stalled, and if the other end is an impostor or breaks the protocol.
  std::optional<Frame> next();

  bool is_established() const { return tls_.is_established(); }
  /// Whether a frame that is sent now would not have to wait for the other end.
  bool has_room() const { return line_->room() > 0; }
  void send(const Frame& frame);
  /// What was sent has a few seconds more to arrive.
  void close() { line_->close(dht::Ending::closed); }

 private:
  /// False if nothing has arrived.
  bool receive();
  void flush();
  void check_pace();

  const std::unique_ptr<dht::Line> line_;
  Tls tls_;
  Bytes plain_;
  ByteView unread_;
  const Instant started_ = real_time();
  Instant heard_at_ = started_;
  Instant sent_at_ = started_;
  Instant had_room_at_ = started_;
};

}  // namespace strew::direct
