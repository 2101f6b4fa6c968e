#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

/// An IPv4 address and a UDP port. libtorrent sends no direct request over IPv6 until other nodes
/// have told it its public address, so a lookup could not begin there.
struct Endpoint {
  uint32_t ip = 0;  ///< In the host's byte order.
  uint16_t port = 0;

  bool is_wildcard() const { return ip == 0; }
  bool is_loopback() const { return ip >> 24 == 127; }
  /// "192.0.2.1:6881".
  std::string text() const;
  /// What counts as one party when room is shared out: the address's four bytes.
  Bytes party() const { return to_big_endian(ip).substr(4); }

  /// The address and the port, in six bytes.
  Bytes pack() const { return party() + to_big_endian(port).substr(6); }
  /// All zero unless `bytes` are six.
  static Endpoint unpack(ByteView bytes);

  auto operator<=>(const Endpoint&) const = default;
};

/// From the most local to the least. Link-local and multicast addresses are unusable.
enum class Scope : uint8_t { unusable, loopback, private_network, global };

Scope scope_of(const Endpoint& endpoint);

/// Whether to contact `named` on the word of `informant`. A stranger must not be able to aim us at
/// an address that is more local than its own, nor at a link-local or multicast one.
bool may_follow(const Endpoint& informant, const Endpoint& named);

struct HostPort {
  std::string host;
  uint16_t port = 0;
};

/// Reads HOST:PORT. Throws Fault::invalid.
HostPort parse_host_port(std::string_view text);

/// Empty if the name is not known, or cannot be looked up now.
std::vector<Endpoint> resolve(const HostPort& name);

/// This machine's address on the way to `remote`, with port 0. Sends nothing.
std::optional<Endpoint> local_address_toward(const Endpoint& remote);

/// This machine's addresses, with port 0; loopback last.
std::vector<Endpoint> local_addresses();

}  // namespace strew::dht
