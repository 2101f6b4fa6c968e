#pragma once

#include <fmt/format.h>

#include <string>

#include "crypto/md5.h"
#include "support/webdav/client.h"

namespace strew::test {

/// The client's side of a Digest login.
struct DigestLogin {
  explicit DigestLogin(const Answer& challenge) {
    const std::string field = challenge.field("WWW-Authenticate");
    const size_t start = field.find("nonce=\"") + 7;
    nonce = field.substr(start, field.find('"', start) - start);
  }

  /// The Authorization field, with the next count.
  std::string sign(std::string_view method, std::string_view uri) {
    const std::string secret = md5_hex(fmt::format("{}:strew:{}", user, password));
    const std::string action = md5_hex(fmt::format("{}:{}", method, uri));
    const std::string proof =
        md5_hex(fmt::format("{}:{}:{:08x}:c,1:auth:{}", secret, nonce, ++count, action));
    std::string name = user;
    if (escapes_user) name.insert(name.find('\\'), "\\");
    return fmt::format(R"(Authorization: Digest username="{}",realm="strew",nonce="{}",uri="{}",)"
                       R"(cnonce="c,1",nc={:08x},algorithm=MD5,response="{}",qop="auth")",
                       name, nonce, uri, count, proof);
  }

  std::string user = "strew";
  bool escapes_user = false;
  std::string password{kPassword};
  std::string nonce;
  uint32_t count = 0;
};

}  // namespace strew::test
