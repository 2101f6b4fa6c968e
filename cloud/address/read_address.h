#pragma once

#include "base/bytes.h"
#include "cloud/address/address.h"

namespace strew {

/// The value of a `read=` option, taken apart.
struct ReadAddress {
  /// Its kind is `folder` for a synced copy, which has no path, and `dav` for any web server.
  Address place;
  /// What a web server is sent after the `?` of every request, still encoded.
  std::string query;
};

/// Takes `folder`, `https://[USER@]HOST/PATH[?QUERY]` and `s3+https://KEY_ID@HOST/BUCKET/PREFIX`
/// with at most `region=` and `addressing=`. It is safe for anyone's text, and throws
/// Fault::invalid.
ReadAddress parse_read_address(std::string_view url);
/// The one spelling, which `parse_read_address` reads back.
std::string format_read_address(const ReadAddress& address);

/// The account's `read=` option, which on its own server trusts its `ca=`.
ReadAddress read_address_of(const Address& account);

/// Whether the account's `read=` option names a login.
bool needs_read_secret(const Address& account);
/// The environment variable that may hold that login's secret.
std::string read_secret_variable(std::string_view name);

/// The address of the account's `shared/` folder, for its owner.
Address shared_place_of(const Address& account);

}  // namespace strew
