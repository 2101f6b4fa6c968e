#include "overlay/dht/line_flow.h"

#include <algorithm>
#include <utility>

namespace strew::dht {
namespace {

enum class LineMessage : char { choice, data, credit, end };

constexpr char kExtendedMessage = 20;
constexpr size_t kMostUnsent = 2 * kLineWindow;
/// Less is credited only once a second.
constexpr size_t kWorthCrediting = 64 * kKiB;

Bytes four_bytes(size_t number) { return to_big_endian(number).substr(4); }

void append_message(Bytes& out, LineMessage kind, ByteView body) {
  out += four_bytes(body.size() + 3);
  out += {kExtendedMessage, kLineExtension, static_cast<char>(kind)};
  out += body;
}

}  // namespace

bool LineFlow::receive(ByteView message) {
  if (message.empty() || message.size() > kLongestLineMessage || their_ending_) return false;
  const ByteView body = message.substr(1);
  switch (static_cast<LineMessage>(message.front())) {
    case LineMessage::data:
      if (body.empty() || arrived_.size() + owed_credit_ + body.size() > kLineWindow) return false;
      arrived_ += body;
      return true;
    case LineMessage::credit: {
      const uint64_t credit = from_big_endian(body);
      if (body.size() != 4 || credit == 0 || credit > uncredited_) return false;
      uncredited_ -= credit;
      return true;
    }
    case LineMessage::end:
      if (body.size() != 1) return false;
      their_ending_ = body.front() == static_cast<char>(Ending::quota_used) ? Ending::quota_used
                                                                            : Ending::closed;
      return true;
    default:
      return false;
  }
}

Bytes LineFlow::drain(Instant now) {
  Bytes out;
  if (has_sent_ending_) return out;
  const bool is_credit_late = owed_credit_ > 0 && now > credited_at_ + std::chrono::seconds(1);
  if (owed_credit_ >= kWorthCrediting || is_credit_late) {
    append_message(out, LineMessage::credit, four_bytes(std::exchange(owed_credit_, 0)));
    credited_at_ = now;
  }
  const ByteView due = ByteView(unsent_).substr(0, kLineWindow - uncredited_);
  out.reserve(due.size() + kKiB);
  for (size_t at = 0; at < due.size(); at += kLongestLineMessage - 1) {
    append_message(out, LineMessage::data, due.substr(at, kLongestLineMessage - 1));
  }
  uncredited_ += due.size();
  unsent_.erase(0, due.size());
  if (own_ending_ && unsent_.empty()) {
    append_message(out, LineMessage::end, Bytes(1, static_cast<char>(*own_ending_)));
    has_sent_ending_ = true;
  }
  return out;
}

Bytes LineFlow::choice() {
  Bytes out;
  append_message(out, LineMessage::choice, "");
  return out;
}

bool LineFlow::is_choice(ByteView message) {
  return message.size() == 1 && message.front() == static_cast<char>(LineMessage::choice);
}

size_t LineFlow::room() const {
  return kLineWindow - std::min(kLineWindow, uncredited_ + unsent_.size());
}

bool LineFlow::queue(ByteView bytes) {
  if (unsent_.size() + bytes.size() > kMostUnsent) return false;
  if (!own_ending_) unsent_ += bytes;
  return true;
}

Bytes LineFlow::take(size_t most) {
  Bytes taken;
  if (most >= arrived_.size()) {
    taken.swap(arrived_);
  } else {
    taken = arrived_.substr(0, most);
    arrived_.erase(0, most);
  }
  owed_credit_ += taken.size();
  return taken;
}

void LineFlow::close(Ending why) {
  if (!own_ending_) own_ending_ = why;
}

}  // namespace strew::dht
