#pragma once

#include <string>

namespace strew {

/// An account as the user gives it.
struct AccountSpec {
  std::string name;
  std::string url;     ///< Never holds a secret.
  std::string secret;  ///< The password or secret key; empty for a folder.
  /// The secret of the login in the `read=` option. Recipients of shares are given it.
  std::string read_secret;

  bool operator==(const AccountSpec&) const = default;
};

}  // namespace strew
