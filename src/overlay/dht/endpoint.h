#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

/// An IP address and a UDP port.
struct Endpoint {
  Bytes ip;  ///< 4 or 16 bytes.
  uint16_t port = 0;

  bool is_v6() const { return ip.size() == 16; }
  bool is_wildcard() const { return ip.find_first_not_of('\0') == Bytes::npos; }
  bool is_loopback() const;
  /// "192.0.2.1:6881" or "[2001:db8::1]:6881".
  std::string text() const;
  /// What counts as one party when room is shared out: an IPv4 address, or an IPv6 /64.
  Bytes party() const { return ip.substr(0, 8); }

  auto operator<=>(const Endpoint&) const = default;
};

/// Whether to contact `named` on the word of `informant`. A stranger must not be able to aim us at
/// an address that is more local than its own, nor at a link-local or multicast one.
bool may_follow(const Endpoint& informant, const Endpoint& named);

struct HostPort {
  std::string host;
  uint16_t port = 0;
};

/// Reads HOST:PORT or [IPV6]:PORT. Throws Fault::invalid.
HostPort parse_host_port(std::string_view text);

/// IPv4 first. Empty if the name is not known, or cannot be looked up now.
std::vector<Endpoint> resolve(const HostPort& name);

/// This machine's address on the way to `remote`, with port 0. Sends nothing.
std::optional<Endpoint> local_address_toward(const Endpoint& remote);

/// This machine's addresses of one family, with port 0; loopback last.
std::vector<Endpoint> local_addresses(bool v6);

}  // namespace strew::dht
