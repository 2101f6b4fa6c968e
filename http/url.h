#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"

namespace strew::http {

/// "HOST", "HOST:PORT" or "[IPV6]:PORT".
struct Authority {
  std::string host;  ///< In lower case, without brackets or a final dot.
  std::optional<uint16_t> port;

  /// Empty if `text` is none of those.
  static std::optional<Authority> parse(std::string_view text);
  std::string text() const;

  bool is_address() const;
  /// "localhost", 127.0.0.0/8 or ::1.
  bool is_loopback() const;
  /// 0.0.0.0 or ::, which stand for all of this machine's addresses.
  bool is_unspecified() const;
};

/// A URL, or only its path, with each name decoded once.
struct Url {
  std::optional<Authority> authority;
  std::vector<Bytes> names;
  bool ends_in_slash = false;

  /// `text` has no query or fragment: `?` and `#` are parts of a name. Throws HttpError (400) for
  /// a broken escape, and for a name that is "." or ".." or holds a slash or NUL.
  static Url parse(std::string_view text);
};

/// Leaves only letters, digits and `-._~` as they are.
std::string percent_encode(ByteView bytes);
/// Empty if an escape is broken.
std::optional<Bytes> percent_decode(std::string_view text);

}  // namespace strew::http
