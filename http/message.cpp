#include "http/message.h"

#include <algorithm>

#include "base/text.h"
#include "http/syntax.h"

namespace strew::http {
namespace {

constexpr std::chrono::seconds kLeastRetryAfter{5};

int status_of(Fault fault) {
  switch (fault) {
    case Fault::invalid:
      return 400;
    case Fault::denied:
      return 403;
    case Fault::missing:
      return 404;
    case Fault::conflict:
      return 409;
    case Fault::exists:
      return 412;
    case Fault::unreachable:
    case Fault::cancelled:
      return 503;
    case Fault::full:
      return 507;
    case Fault::corrupt:
    case Fault::wrong_passphrase:
    case Fault::newer_format:
    case Fault::failed:
      break;
  }
  return 500;
}

}  // namespace

void Headers::add(std::string_view name, std::string_view value) {
  fields_.emplace_back(name, value);
}

std::optional<std::string> Headers::find(std::string_view name) const {
  std::optional<std::string> joined;
  for (const auto& [field, value] : fields_) {
    if (same_word(field, name)) joined = joined ? *joined + ", " + value : value;
  }
  return joined;
}

Bytes Request::read_body(size_t limit) const {
  const auto check = [limit](uint64_t size) {
    if (size > limit) throw HttpError(413, "the body is longer than " + format_size(limit));
  };
  check(length.value_or(0));
  Bytes whole;
  for (ByteView piece = body.next(); !piece.empty(); piece = body.next()) {
    check(whole.size() + piece.size());
    whole += piece;
  }
  return whole;
}

HttpError HttpError::with_field(std::string_view name, std::string_view value) const {
  HttpError copy = *this;
  copy.headers_.add(name, value);
  return copy;
}

HttpError HttpError::with_document(std::string document) const {
  HttpError copy = *this;
  copy.document_ = std::move(document);
  return copy;
}

Response HttpError::response() const {
  Response response;
  if (document_.empty()) {
    response = {.status = status_, .text = std::string(what()) + "\n"};
    response.headers.add("Content-Type", "text/plain; charset=utf-8");
  } else {
    response = xml_response(status_, document_);
  }
  for (const auto& [name, value] : headers_.fields()) response.headers.add(name, value);
  return response;
}

HttpError to_http(const Error& error, Wording wording) {
  HttpError refusal(status_of(error.fault()), error.full_text(wording));
  if (refusal.status() != 503) return refusal;
  const std::chrono::seconds wait = std::max(error.retry_after(), kLeastRetryAfter);
  return refusal.with_field("Retry-After", std::to_string(wait.count()));
}

Response xml_response(int status, std::string document) {
  Response response{.status = status, .text = std::move(document)};
  response.headers.add("Content-Type", "application/xml; charset=utf-8");
  return response;
}

}  // namespace strew::http
