#include "overlay/direct/channel.h"

namespace strew::direct {
namespace {

using namespace std::chrono_literals;

constexpr auto kSignOfLifePeriod = 1s;
/// For the handshake, for silence, and for an end that takes nothing.
constexpr auto kLongestStall = 8s;

}  // namespace

Error quota_error() {
  return {
      Fault::full,
      "the two ends cannot reach each other directly, and the relay's quota for today is used up",
      "Try again tomorrow, ask whoever runs that node to raise its relay quota, or have the "
      "owner's router forward a port."};
}

Channel::Channel(std::unique_ptr<dht::Line> line, Side side, const Key& key)
    : line_(std::move(line)), tls_(side, key) {
  tls_.read("", plain_);
  flush();
}

std::optional<Frame> Channel::next() {
  check_pace();
  for (bool has_received = false;; has_received = true) {
    while (const std::optional<Frame> frame = take_frame(unread_)) {
      if (frame->kind != Frame::Kind::alive) return frame;
    }
    // A flood of signs of life must not keep the owner from its other work.
    if (has_received || !receive()) return std::nullopt;
  }
}

void Channel::send(const Frame& frame) {
  tls_.write(encode_frame(frame));
  flush();
}

bool Channel::receive() {
  const std::optional<dht::Ending> ending = line_->ending();
  const Bytes received = line_->take(SIZE_MAX);
  if (received.empty()) {
    if (ending == dht::Ending::quota_used) throw quota_error();
    if (ending) throw Error(Fault::unreachable, "the other end has closed the connection");
    if (real_time() > heard_at_ + kLongestStall) {
      throw Error(Fault::unreachable, "the other end has stopped answering");
    }
    return false;
  }
  heard_at_ = real_time();
  plain_.erase(0, plain_.size() - unread_.size());
  unread_ = {};
  tls_.read(received, plain_);
  unread_ = plain_;
  flush();
  return true;
}

void Channel::flush() {
  const Bytes output = tls_.take_output();
  if (output.empty()) return;
  if (has_room()) had_room_at_ = real_time();
  line_->send(output);
  sent_at_ = real_time();
}

void Channel::check_pace() {
  const Instant now = real_time();
  if (has_room()) had_room_at_ = now;
  if (now > (is_established() ? had_room_at_ : started_) + kLongestStall) {
    throw Error(Fault::unreachable, "the other end has stalled");
  }
  if (is_established() && has_room() && now > sent_at_ + kSignOfLifePeriod) send({});
}

}  // namespace strew::direct
