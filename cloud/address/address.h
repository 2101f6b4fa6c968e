#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/account_spec.h"
#include "encoders/carrier/kind.h"

namespace strew {

/// Reads `NAME=URL`, checks both halves and makes local paths absolute. The secret is left empty.
/// Throws Fault::invalid, naming what is mistyped.
AccountSpec parse_account_argument(std::string_view argument);

/// The environment variable that may hold the secret of the account `name`.
std::string secret_variable(std::string_view name);

enum class AccountKind { folder, s3, dav, imap, rclone };

/// What a service demands of the objects that it keeps.
struct Wrapping {
  /// The kinds of file that it takes, the cheapest first. Empty if it takes any bytes.
  std::vector<CarrierKind> accepts;
  /// The folder of the pictures to hide data in. Empty if there is none.
  std::string cover;
  /// The most that one stored file may take.
  std::optional<uint64_t> max_object;

  bool is_plain() const { return accepts.empty() && !max_object; }
  bool operator==(const Wrapping&) const = default;
};

/// The kind that an account's files have, unless covers decide it.
CarrierKind cheapest_carrier(const Wrapping& wrapping);

/// An account's URL, taken apart.
struct Address {
  AccountKind kind = AccountKind::folder;
  bool tls = false;
  std::string user;  ///< The login or key id.
  std::string host;
  uint16_t port = 0;
  std::string path;  ///< Decoded. For a folder, its absolute path; for rclone, see place.h.
  std::string region;
  /// For S3: the bucket is named in the host rather than in the path.
  bool virtual_hosted = false;
  /// For S3: the secret ends in a colon and a session token.
  bool has_session_token = false;
  std::optional<std::filesystem::path> ca_file;
  std::optional<uint64_t> quota;
  /// Where others can read the `shared/` folder, as `parse_read_address` takes it. Empty if
  /// nowhere.
  std::string read;
  /// The path of that folder on the same service, if it is not inside the account.
  std::string shared;
  Wrapping wrapping;
  /// `read=auto`, with `read` still empty. It is only ever given, and never stored.
  bool auto_read = false;

  bool has_read_access() const { return auto_read || !read.empty(); }
  bool needs_secret() const { return kind != AccountKind::folder && !user.empty(); }
};

/// Throws Fault::invalid, naming what is mistyped.
Address parse_address(std::string_view url);

/// The one spelling of `address`, which `parse_address` reads back.
std::string format_address(const Address& address);

/// "host" or "host:port", as in a URL: an IPv6 literal in brackets, and no default port.
std::string authority_of(const Address& address);

/// "folder", "s3", "webdav", "mailbox" or "rclone".
std::string_view kind_name(AccountKind kind);

}  // namespace strew
