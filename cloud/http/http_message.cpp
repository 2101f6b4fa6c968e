#include "cloud/http/http_message.h"

#include <algorithm>
#include <array>

#include "cloud/address/url_text.h"

namespace strew {
namespace {

bool is_text(ByteView bytes) {
  return std::ranges::none_of(
      bytes, [](uint8_t c) { return c < 0x20 && c != '\t' && c != '\r' && c != '\n'; });
}

}  // namespace

std::string HttpReply::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

bool HttpReply::is_web_page() const {
  // Some servers guess or default the type, so random bytes may be labelled HTML too.
  const ByteView start = ByteView(body).substr(0, kKiB);
  if (!is_text(start)) return false;
  const std::string type = ascii_lower(header("content-type"));
  if (type.find("html") != std::string::npos) return true;
  if (type.starts_with("application/octet-stream")) return false;
  const std::string text = ascii_lower(start);
  return std::ranges::any_of(std::array{"<!doctype html", "<html"},
                             [&](const char* tag) { return text.find(tag) != std::string::npos; });
}

std::optional<ContentRange> content_range_of(const HttpReply& reply) {
  constexpr std::string_view kUnit = "bytes ";
  const std::string text = ascii_lower(reply.header("content-range"));
  if (!text.starts_with(kUnit)) return std::nullopt;
  const std::string_view range = trimmed(std::string_view(text).substr(kUnit.size()));
  const std::optional<uint64_t> first = parse_decimal(range.substr(0, range.find('-')));
  if (!first) return std::nullopt;
  return ContentRange{*first, parse_decimal(range.substr(range.find('/') + 1))};
}

}  // namespace strew
