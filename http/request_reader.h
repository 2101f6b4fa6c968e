#pragma once

#include <chrono>
#include <memory>
#include <string_view>

#include "base/buffer.h"
#include "http/limits.h"
#include "http/listener.h"
#include "http/message.h"

namespace strew::http {

/// Holds one direction of a connection to HttpLimits' least speed. Only time spent waiting for
/// the client counts.
class Pace {
 public:
  explicit Pace(const HttpLimits& limits) : limits_(limits) {}

  /// Calls `move` with a deadline; it returns how many bytes it moved.
  template <typename Move>
  size_t step(const Move& move) {
    const Deadline start = Deadline::clock::now();
    const size_t size = move(start + limits_.stall_time - waited_);
    waited_ += Deadline::clock::now() - start;
    moved_ += size;
    if (moved_ >= limits_.stall_bytes) restart();
    return size;
  }
  void restart() {
    waited_ = {};
    moved_ = 0;
  }

 private:
  const HttpLimits& limits_;
  Deadline::duration waited_{};
  size_t moved_ = 0;
};

/// Parses the requests that arrive on a channel, one after another, and is the body of the
/// present one. Bad or late input throws HttpError, and a client that has gone ConnectionLost;
/// after either the channel is good for no further request.
class RequestReader final : public BodyStream {
 public:
  /// Both must outlive it.
  RequestReader(Channel& channel, const HttpLimits& limits);
  ~RequestReader() override;

  /// Waits for the next request's first byte.
  void await_request();
  Request read_header(Peer& peer);
  ByteView next() override;

  /// Of the present request.
  bool speaks_http_1_1() const;
  /// Whether the client wants to send another request, and what is left of this one's body is
  /// little enough to be read and dropped.
  bool can_go_on() const;

 private:
  class Parser;

  ByteView unread() const { return buffer_.view().substr(begin_, end_ - begin_); }
  size_t receive(Deadline deadline);
  /// Returns false if the parser needs more bytes.
  bool parse();
  void parse_header();
  void check_framing(const Headers& headers);

  Channel& channel_;
  const HttpLimits& limits_;
  Pace pace_;
  Buffer buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  std::unique_ptr<Parser> parser_;
  bool awaits_continue_ = false;
  bool broken_ = false;
};

/// "Not Found".
std::string_view reason_phrase(int status);

}  // namespace strew::http
