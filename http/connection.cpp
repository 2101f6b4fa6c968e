#include "http/connection.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "http/syntax.h"

namespace strew::http {
namespace {

/// The system would take megabytes that a client never reads, and those would have to be fetched.
/// So it gets little, until the client has read so much that speed matters more.
constexpr size_t kUnsentAtFirst = 128 * kKiB;
constexpr size_t kUnsentLater = 4 * kMiB;
constexpr uint64_t kLongBody = 32 * kMiB;

/// How the end of a body is told.
enum class Framing { length, chunks, closing };

std::string format_head(const Response& response, Timestamp now) {
  std::string head = fmt::format("HTTP/1.1 {} {}\r\nDate: {}\r\n", response.status,
                                 reason_phrase(response.status), format_http_date(now));
  // A browser must neither guess that a reply is a page, nor lend it to another site's.
  head += "X-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: same-origin\r\n";
  for (const auto& [name, value] : response.headers.fields()) {
    head.append(name).append(": ").append(value).append("\r\n");
  }
  return head + "\r\n";
}

}  // namespace

Connection::Connection(std::unique_ptr<Channel> channel, const Service& service)
    : channel_(std::move(channel)),
      service_(service),
      reader_(*channel_, service.limits),
      pace_(service.limits),
      peer_{.network = channel_->network(), .has_left = [this] { return has_client_left(); }},
      idle_since_(Deadline::clock::now()) {}

void Connection::run() {
  try {
    while (serve_request()) {
      while (!reader_.next().empty()) continue;
    }
    channel_->hang_up();
  } catch (const std::exception&) {
    // The client has gone, or a reply broke off and the client must not take it for whole.
    channel_->interrupt();
  }
}

bool Connection::serve_request() {
  reader_.await_request();
  client_at_first_.reset();
  Response response;
  ByteView first_piece;
  bool with_body = true;
  try {
    // Until its header is whole the connection counts as idle, so slow clients cannot fill the cap.
    const Request request = reader_.read_header(peer_);
    if (!set_idle(false)) return false;
    with_body = request.method != "HEAD";
    response = service_.handler(request);
    if (response.stream && with_body) first_piece = response.stream->next();
  } catch (const std::exception&) {
    response = explain_failure().response();
  }

  bool go_on = false;
  try {
    go_on = send(std::move(response), first_piece, with_body);
  } catch (const std::exception&) {
    throw explain_failure();
  }
  return set_idle(true) && go_on;
}

bool Connection::has_client_left() {
  const Channel::Client client = channel_->client();
  if (!client_at_first_) client_at_first_ = client;
  // One that ends its side together with its request may still be waiting for the reply.
  client_left_ = client == Channel::Client::gone || client != *client_at_first_;
  return client_left_;
}

HttpError Connection::explain_failure() const {
  if (client_left_) throw ConnectionLost(false);
  try {
    throw;
  } catch (const ConnectionLost&) {
    throw;
  } catch (const HttpError& error) {
    return error;
  } catch (const std::exception&) {
    HttpError error = to_http(current_error(), service_.wording);
    if (error.status() >= 500) service_.on_failure(error.what());
    return error;
  }
}

bool Connection::send(Response response, ByteView first_piece, bool with_body) {
  if (!response.stream) {
    response.length = response.text.size();
    first_piece = response.text;
  }
  const Framing framing = response.length             ? Framing::length
                          : reader_.speaks_http_1_1() ? Framing::chunks
                                                      : Framing::closing;
  const bool go_on = reader_.can_go_on() && framing != Framing::closing;

  if (framing == Framing::chunks) response.headers.add("Transfer-Encoding", "chunked");
  if (framing == Framing::length && response.status != 204 && response.status != 304) {
    response.headers.add("Content-Length", std::to_string(*response.length));
  }
  response.headers.add("Connection", go_on ? "keep-alive" : "close");
  for (const auto& [name, value] : service_.fields.fields()) {
    if (!response.headers.find(name)) response.headers.add(name, value);
  }
  std::string head = format_head(response, service_.clock.now());

  pace_.restart();
  if (response.stream) channel_->limit_unsent(kUnsentAtFirst);
  uint64_t sent = 0;
  for (ByteView piece = with_body ? first_piece : ByteView();; piece = response.stream->next()) {
    if (framing == Framing::chunks && with_body) {
      write({head, fmt::format("{:x}\r\n", piece.size()), piece, "\r\n"});
    } else {
      write({head, piece});
    }
    head.clear();
    if (sent < kLongBody && sent + piece.size() >= kLongBody) channel_->limit_unsent(kUnsentLater);
    sent += piece.size();
    if (!response.stream || piece.empty()) return go_on;
  }
}

void Connection::write(std::initializer_list<ByteView> pieces) {
  std::vector<ByteView> left(pieces);
  while (!std::ranges::all_of(left, &ByteView::empty)) {
    size_t size = pace_.step([&](Deadline end) { return channel_->write(left, end); });
    for (ByteView& piece : left) {
      const size_t taken = std::min(size, piece.size());
      piece.remove_prefix(taken);
      size -= taken;
    }
  }
}

bool Connection::set_idle(bool idle) {
  const std::scoped_lock lock(mutex_);
  idle_since_ = idle ? std::optional(Deadline::clock::now()) : std::nullopt;
  return !retired_;
}

std::optional<Deadline> Connection::idle_since() const {
  const std::scoped_lock lock(mutex_);
  return idle_since_;
}

void Connection::retire() {
  const std::scoped_lock lock(mutex_);
  retired_ = true;
  if (idle_since_) channel_->interrupt();
}

void Connection::cut() { channel_->interrupt(); }

}  // namespace strew::http
