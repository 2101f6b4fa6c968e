#pragma once

#include "cloud/address/address.h"

// What follows the '?' of an address.
namespace strew {

/// Reads `query` into `address`, whose kind and `tls` are set already. Throws Fault::invalid.
void read_options(Address& address, std::string_view query);

/// "" or "?name=value&...", which `read_options` reads back.
std::string format_options(const Address& address);

/// The '?' that starts the options in `text`, if one of them holds a URL or a path, which may well
/// have a '?' or a final slash of its own. Otherwise `npos`.
size_t find_path_options(std::string_view text);

}  // namespace strew
