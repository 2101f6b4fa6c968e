#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

// What the OCS share API of Nextcloud and ownCloud answers.
namespace strew {

struct PublicLink {
  /// Neither is empty, and both are safe as a part of a path.
  std::string id;
  std::string token;
  /// Nextcloud calls it the label, and ownCloud the name.
  std::string label;
  bool is_owncloud = false;
  /// Empty if it does not expire.
  std::string expiration;
};

struct OcsAnswer {
  /// As an HTTP status.
  uint64_t status = 0;
  /// In the user's language.
  std::string message;
  /// Shares of other kinds are left out.
  std::vector<PublicLink> links;
};

/// Empty if `xml` is no such answer, or has a link that is malformed. It is safe for anyone's text.
std::optional<OcsAnswer> read_ocs_answer(ByteView xml);

}  // namespace strew
