#pragma once

#include <string>

#include "cloud/address/address.h"

// The `remote:path` of an rclone address. All fail with Fault::invalid.
//
// In an Address, `host` is the remote's name and `path` is a slash followed by rclone's path. So
// that is "/a/b" for `remote:a/b` and "//a/b" for `remote:/a/b`, which differ on SFTP.
namespace strew {

/// `text` is what follows "rclone:", options included.
Address parse_rclone_address(std::string_view text);

/// `decoded` as an Address holds it.
std::string rclone_path(std::string_view decoded);

/// "remote:path", not encoded.
std::string rclone_place_of(const Address& address);

}  // namespace strew
