#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace strew::dht {

/// An IP address of either family. An IPv4 address has only one form: it is never mapped into IPv6.
class Address {
 public:
  /// 0.0.0.0, which sorts first.
  constexpr Address() = default;
  /// In the host's byte order.
  constexpr Address(uint32_t v4) {
    for (size_t i = 0; i < 4; ++i) bytes_.at(i) = static_cast<uint8_t>(v4 >> (24 - 8 * i));
  }
  /// 0.0.0.0 unless `bytes` are 4 or 16.
  static Address from_bytes(ByteView bytes);

  bool is_v6() const { return is_v6_; }
  /// 4 or 16 bytes.
  ByteView view() const {
    return {reinterpret_cast<const char*>(bytes_.data()), is_v6_ ? bytes_.size() : 4};
  }
  bool is_wildcard() const { return bytes_ == Address().bytes_; }
  bool is_loopback() const;
  /// The first 24 bits of IPv4 or 64 of IPv6, which the machines on one link usually share.
  ByteView subnet() const { return view().substr(0, is_v6_ ? 8 : 3); }
  /// "192.0.2.1" or "2001:db8::1".
  std::string text() const;

  auto operator<=>(const Address&) const = default;

 private:
  bool is_v6_ = false;
  std::array<uint8_t, 16> bytes_{};
};

/// An address and a UDP port.
struct Endpoint {
  static constexpr size_t kPackedV4 = 6;
  static constexpr size_t kPackedV6 = 18;

  Address ip;
  uint16_t port = 0;

  bool is_v6() const { return ip.is_v6(); }
  bool is_wildcard() const { return ip.is_wildcard(); }
  bool is_loopback() const { return ip.is_loopback(); }
  /// "192.0.2.1:6881" or "[2001:db8::1]:6881".
  std::string text() const;
  /// What counts as one party when room is shared out: the address, but of a public IPv6 one the
  /// first 48 bits, since that many may be one subscriber's.
  Bytes party() const;

  /// The address and the port, in 6 or 18 bytes.
  Bytes pack() const { return Bytes(ip.view()) + to_big_endian(port).substr(6); }
  /// All zero unless `bytes` are 6 or 18.
  static Endpoint unpack(ByteView bytes);

  auto operator<=>(const Endpoint&) const = default;
};

/// As an informant it may name every usable address, since none is more local.
inline constexpr Endpoint kThisMachine{0x7f000001};

/// From the most local to the least. Link-local and multicast addresses are unusable, and so are
/// IPv6 addresses that are not assigned or that stand for an IPv4 address which is not public.
enum class Scope : uint8_t { unusable, loopback, private_network, global };

Scope scope_of(const Endpoint& endpoint);

/// The nodes of one family and scope are a DHT of their own, as others may be unable to reach them.
/// So each realm has its own closest nodes to a key.
struct Realm {
  bool is_v6 = false;
  Scope scope = Scope::unusable;

  auto operator<=>(const Realm&) const = default;
};

inline Realm realm_of(const Endpoint& endpoint) { return {endpoint.is_v6(), scope_of(endpoint)}; }

/// Whether to contact `named` on the word of `informant`. A stranger must not be able to aim us at
/// an address that is more local than its own, nor at an unusable one.
bool may_follow(const Endpoint& informant, const Endpoint& named);

struct HostPort {
  /// An IPv6 address has no brackets here.
  std::string host;
  uint16_t port = 0;

  std::string text() const;
};

/// Reads HOST:PORT, where an IPv6 address stands in brackets. Throws Fault::invalid.
HostPort parse_host_port(std::string_view text);

/// IPv4 first. Empty if the name is not known, or cannot be looked up now.
std::vector<Endpoint> resolve(const HostPort& name);

/// Where a client finds a server that names `listen`: a wildcard means this machine.
Endpoint as_destination(const Endpoint& listen);

/// This machine's address on the way to `remote`, if there is a way. Sends nothing.
std::optional<Address> local_address_toward(const Endpoint& remote);

struct LocalAddress {
  Address ip;
  /// The interface's number. One that is plugged in again has another.
  unsigned interface = 0;
  /// The system replaces it within days, for privacy.
  bool is_temporary = false;

  bool operator==(const LocalAddress&) const = default;
};

/// Those of this machine's usable addresses that `wildcard` stands for: 0.0.0.0 for IPv4, and ::
/// for both families. Loopback comes last, and otherwise IPv4, public and lasting ones first.
std::vector<LocalAddress> local_addresses(const Address& wildcard);

/// Sends one packet from this machine's address `at.ip` to its own port `at.port`.
void send_to_self(const Endpoint& at, ByteView packet);

}  // namespace strew::dht
