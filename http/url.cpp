#include "http/url.h"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "http/message.h"
#include "http/syntax.h"

namespace strew::http {
namespace {

bool is_unreserved(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' ||
         c == '.' || c == '_' || c == '~';
}

/// An IPv4 address comes back mapped into IPv6.
std::optional<in6_addr> parse_address(const std::string& host) {
  const std::string text = host.find(':') == std::string::npos ? "::ffff:" + host : host;
  in6_addr address{};
  if (inet_pton(AF_INET6, text.c_str(), &address) != 1) return std::nullopt;
  return address;
}

Bytes decode_name(std::string_view text) {
  std::optional<Bytes> name = percent_decode(text);
  if (!name) throw HttpError(400, "a % in the path is not followed by two hexadecimal digits");
  if (*name == "." || *name == ".." || name->find_first_of(ByteView("/\0", 2)) != Bytes::npos) {
    throw HttpError(400, quote(*name) + " cannot be a name in a path");
  }
  return *std::move(name);
}

}  // namespace

std::optional<Authority> Authority::parse(std::string_view text) {
  Authority authority;
  if (const size_t colon = text.rfind(':'); colon != text.npos && !text.ends_with(']')) {
    const std::optional<uint64_t> port = parse_number(text.substr(colon + 1));
    if (!port || *port > UINT16_MAX) return std::nullopt;
    authority.port = static_cast<uint16_t>(*port);
    text = text.substr(0, colon);
  }
  if (text.starts_with('[') && text.ends_with(']')) {
    authority.host = to_lower(text.substr(1, text.size() - 2));
    return authority.is_address() ? std::optional(authority) : std::nullopt;
  }
  if (text.ends_with('.')) text.remove_suffix(1);
  if (text.empty() || !std::ranges::all_of(text, is_unreserved)) return std::nullopt;
  authority.host = to_lower(text);
  return authority;
}

std::string Authority::text() const {
  const std::string name = host.find(':') == std::string::npos ? host : "[" + host + "]";
  return port ? fmt::format("{}:{}", name, *port) : name;
}

bool Authority::is_address() const { return parse_address(host).has_value(); }

bool Authority::is_loopback() const {
  const std::optional<in6_addr> address = parse_address(host);
  if (!address) return host == "localhost";
  return IN6_IS_ADDR_LOOPBACK(&*address) ||
         (IN6_IS_ADDR_V4MAPPED(&*address) && address->s6_addr[12] == 127);
}

bool Authority::is_unspecified() const {
  const std::optional<in6_addr> address = parse_address(host);
  return host == "0.0.0.0" || (address && IN6_IS_ADDR_UNSPECIFIED(&*address));
}

Url Url::parse(std::string_view text) {
  Url url;
  if (skip(text, "http://") || skip(text, "https://")) {
    std::string_view host = text.substr(0, text.find('/'));
    text = host.size() == text.size() ? "/" : text.substr(host.size());
    host.remove_prefix(host.rfind('@') + 1);  // GNOME leaves the user's name in.
    url.authority = Authority::parse(host);
    if (!url.authority) throw HttpError(400, quote(host) + " is not a host");
  }
  if (!text.starts_with('/')) throw HttpError(400, "a path must start with a slash");
  url.ends_in_slash = text.ends_with('/');
  while (!text.empty()) {
    const std::string_view name = text.substr(1, text.find('/', 1) - 1);
    if (!name.empty()) url.names.push_back(decode_name(name));
    text.remove_prefix(1 + name.size());
  }
  return url;
}

std::string percent_encode(ByteView bytes) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  std::string text;
  text.reserve(bytes.size());
  for (const char c : bytes) {
    if (is_unreserved(c)) {
      text += c;
    } else {
      const auto byte = static_cast<uint8_t>(c);
      text += {'%', kDigits[byte / 16], kDigits[byte % 16]};
    }
  }
  return text;
}

std::optional<Bytes> percent_decode(std::string_view text) {
  Bytes bytes;
  for (size_t at = text.find('%'); at != text.npos; at = text.find('%')) {
    const std::optional<Bytes> byte = from_hex(text.substr(at + 1, 2));
    if (!byte || byte->empty()) return std::nullopt;
    bytes.append(text.substr(0, at)).append(*byte);
    text.remove_prefix(at + 3);
  }
  return bytes.append(text);
}

}  // namespace strew::http
