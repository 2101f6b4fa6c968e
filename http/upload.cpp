#include "http/upload.h"

#include "http/syntax.h"

namespace strew::http {
namespace {

/// Finder sends a chunked body, and its length in a field of its own.
std::optional<uint64_t> expected_length(const Request& request) {
  const std::optional<std::string> field = request.headers.find("X-Expected-Entity-Length");
  if (!field) return std::nullopt;
  const std::optional<uint64_t> length = parse_number(*field);
  if (!length) throw HttpError(400, "X-Expected-Entity-Length is not a number");
  return length;
}

}  // namespace

void refuse_partial_content(const Request& request) {
  if (request.headers.find("Content-Range")) {
    throw HttpError(400, "a PUT replaces the whole file, and cannot have a Content-Range");
  }
  if (!same_word(request.headers.find("Content-Encoding").value_or("identity"), "identity")) {
    throw HttpError(415, "a PUT must send the file's own bytes, without a Content-Encoding");
  }
}

void receive_body(const Request& request, const std::function<void(ByteView)>& write) {
  const std::optional<uint64_t> expected = expected_length(request);
  uint64_t size = 0;
  for (ByteView piece = request.body.next(); !piece.empty(); piece = request.body.next()) {
    size += piece.size();
    if (expected && size > *expected) break;
    write(piece);
  }
  if (expected && size != *expected) {
    throw HttpError(400, "the body's length differs from X-Expected-Entity-Length");
  }
}

}  // namespace strew::http
