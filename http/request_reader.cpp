#include "http/request_reader.h"

#include <fmt/format.h>

#include <cstring>
#include <utility>

// Boost 1.74 needs <utility> to come first.
#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/status.hpp>

#include "base/text.h"
#include "http/syntax.h"

namespace strew::http {
namespace {

namespace beast_http = boost::beast::http;
using boost::beast::error_code;
using BeastText = boost::beast::string_view;

constexpr size_t kBufferSize = 256 * kKiB;
constexpr uint64_t kMostDropped = 1 * kMiB;

std::string_view to_view(BeastText text) { return {text.data(), text.size()}; }

Url url_of(std::string_view method, std::string_view target, const Headers& headers) {
  if (target.find('#') != target.npos) throw HttpError(400, "a # in a name must be sent as %23");
  const bool whole_server = method == "OPTIONS" && target == "*";
  Url url = Url::parse(whole_server ? "/" : target.substr(0, target.find('?')));
  if (const auto host = headers.find("Host"); host && !url.authority) {
    url.authority = Authority::parse(*host);
    if (!url.authority) throw HttpError(400, "the Host field is malformed or repeated");
  }
  return url;
}

}  // namespace

/// Hands over a body as views of the bytes that it was given, so that none is copied.
class RequestReader::Parser final : public beast_http::basic_parser<true> {
 public:
  Parser() {
    // Beast applies its header limit to each call, not to the header; `parse_header` counts.
    header_limit(kBufferSize);
    body_limit(UINT64_MAX);
  }

  std::string method;
  std::string target;
  int version = 0;
  Headers headers;
  ByteView piece;

 private:
  void on_request_impl(beast_http::verb /*verb*/, BeastText name, BeastText path, int number,
                       error_code& /*error*/) override {
    method = to_view(name);
    target = to_view(path);
    version = number;
  }
  void on_field_impl(beast_http::field /*field*/, BeastText name, BeastText value,
                     error_code& /*error*/) override {
    // Fields after a chunked body are dropped.
    if (!is_header_done()) headers.add(to_view(name), to_view(value));
  }
  // Newer Boost hands those fields to this instead. Older Boost has nothing for it to override.
  void on_trailer_field_impl(beast_http::field, BeastText, BeastText, error_code&) {}
  size_t on_body_impl(BeastText body, error_code& /*error*/) override {
    piece = to_view(body);
    return body.size();
  }
  size_t on_chunk_body_impl(uint64_t /*left*/, BeastText body, error_code& error) override {
    return on_body_impl(body, error);
  }

  void on_response_impl(int, BeastText, int, error_code&) override {}
  void on_header_impl(error_code&) override {}
  void on_body_init_impl(const boost::optional<uint64_t>&, error_code&) override {}
  void on_chunk_header_impl(uint64_t, BeastText, error_code&) override {}
  void on_finish_impl(error_code&) override {}
};

RequestReader::RequestReader(Channel& channel, const HttpLimits& limits)
    : channel_(channel), limits_(limits), pace_(limits), buffer_(kBufferSize) {}

RequestReader::~RequestReader() = default;

void RequestReader::await_request() {
  const Deadline deadline = Deadline::clock::now() + limits_.idle;
  for (;;) {
    // Some clients end a body with a line break of their own.
    begin_ += std::min(unread().find_first_not_of("\r\n"), unread().size());
    if (!unread().empty()) return;
    if (Deadline::clock::now() > deadline) throw ConnectionLost(true);
    receive(deadline);
  }
}

Request RequestReader::read_header(Peer& peer) {
  parser_ = std::make_unique<Parser>();
  pace_.restart();
  broken_ = true;
  parse_header();
  const Parser& parsed = *parser_;
  check_framing(parsed.headers);
  broken_ = false;

  Request request{.method = parsed.method,
                  .target = parsed.target,
                  .url = url_of(parsed.method, parsed.target, parsed.headers),
                  .headers = std::move(parser_->headers),
                  .body = *this,
                  .peer = peer};
  if (!parsed.chunked()) request.length = parsed.content_length().value_or(0);
  if (!request.url.authority && speaks_http_1_1()) throw HttpError(400, "the Host field is absent");
  return request;
}

void RequestReader::parse_header() {
  const Deadline deadline = Deadline::clock::now() + limits_.header_time;
  for (size_t size = 0; !parser_->is_header_done();) {
    const size_t offered = unread().size();
    const bool enough = parse();
    size += offered - unread().size();
    if (size + (enough ? 0 : unread().size()) > limits_.header_size) {
      throw HttpError(parser_->method.empty() ? 414 : 431,
                      "the header is longer than " + format_size(limits_.header_size));
    }
    if (parser_->headers.fields().size() > limits_.header_fields) {
      throw HttpError(431, "the header has more than " + count_of(limits_.header_fields, "field"));
    }
    try {
      if (!enough) receive(deadline);
    } catch (const ConnectionLost& lost) {
      if (lost.timed_out()) throw HttpError(408, "the header came too slowly");
      throw;
    }
  }
}

void RequestReader::check_framing(const Headers& headers) {
  if (const auto coding = headers.find("Transfer-Encoding");
      coding && (!same_word(*coding, "chunked") || headers.find("Content-Length"))) {
    throw HttpError(400, "a body must have either a length or the chunked transfer coding alone");
  }
  const std::optional<std::string> expectation = headers.find("Expect");
  if (expectation && !same_word(*expectation, "100-continue")) {
    throw HttpError(417, "only 100-continue can be expected");
  }
  awaits_continue_ = expectation && speaks_http_1_1() && !parser_->is_done();
}

ByteView RequestReader::next() {
  broken_ = true;
  try {
    ByteView go_on = std::exchange(awaits_continue_, false) ? "HTTP/1.1 100 Continue\r\n\r\n" : "";
    while (!go_on.empty()) {
      go_on.remove_prefix(pace_.step([&](Deadline end) {
        return channel_.write({&go_on, 1}, end);
      }));
    }
    for (parser_->piece = {}; parser_->piece.empty() && !parser_->is_done();) {
      if (parse()) continue;
      if (unread().size() > limits_.header_size)
        throw HttpError(400, "a chunk's header is too long");
      pace_.step([&](Deadline end) { return receive(end); });
    }
  } catch (const ConnectionLost& lost) {
    if (lost.timed_out()) throw HttpError(408, "the body came too slowly");
    throw;
  }
  broken_ = false;
  return parser_->piece;
}

bool RequestReader::speaks_http_1_1() const { return parser_->version >= 11; }

bool RequestReader::can_go_on() const {
  if (broken_ || !parser_->keep_alive()) return false;
  if (parser_->is_done()) return true;
  return !awaits_continue_ &&
         parser_->content_length_remaining().value_or(UINT64_MAX) <= kMostDropped;
}

size_t RequestReader::receive(Deadline deadline) {
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  const size_t size = channel_.read(buffer_.writable().subspan(end_), deadline);
  end_ += size;
  return size;
}

bool RequestReader::parse() {
  if (unread().empty()) return false;
  error_code error;
  begin_ += parser_->put(boost::asio::const_buffer(unread().data(), unread().size()), error);
  if (error == beast_http::error::need_more) return false;
  if (error == beast_http::error::header_limit) throw HttpError(431, "the header is too long");
  if (error) throw HttpError(400, "the request is not valid HTTP: " + error.message());
  return true;
}

std::string_view reason_phrase(int status) {
  return to_view(beast_http::obsolete_reason(beast_http::int_to_status(status)));
}

}  // namespace strew::http
