#include "overlay/dht/endpoint.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <charconv>
#include <memory>
#include <tuple>

#include "base/error.h"
#include "base/file.h"
#include "base/os/sockets.h"
#include "base/public_address.h"
#include "base/text.h"

namespace strew::dht {
namespace {

using namespace std::string_view_literals;

constexpr ByteView kMappedPrefix = "\0\0\0\0\0\0\0\0\0\0\xff\xff"sv;
constexpr ByteView kNat64Prefix = "\0\x64\xff\x9b\0\0\0\0\0\0\0\0"sv;
constexpr ByteView kLoopbackV6 = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\1"sv;

/// An endpoint as the system takes it.
class SocketAddress {
 public:
  explicit SocketAddress(const Endpoint& at) {
    if (at.is_v6()) {
      auto* v6 = reinterpret_cast<sockaddr_in6*>(&storage_);
      *v6 = {.sin6_family = AF_INET6, .sin6_port = htons(at.port)};
      copy_bytes(at.ip.view(), reinterpret_cast<char*>(&v6->sin6_addr));
    } else {
      auto* v4 = reinterpret_cast<sockaddr_in*>(&storage_);
      *v4 = {.sin_family = AF_INET, .sin_port = htons(at.port)};
      copy_bytes(at.ip.view(), reinterpret_cast<char*>(&v4->sin_addr));
    }
  }

  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage_); }
  socklen_t size() const {
    return storage_.ss_family == AF_INET6 ? sizeof(sockaddr_in6) : sizeof(sockaddr_in);
  }

 private:
  sockaddr_storage storage_{};
};

std::optional<File> udp_socket_to(const Endpoint& remote) {
  SocketAddress address(remote);
  const int descriptor = os::open_socket(address.get()->sa_family, SOCK_DGRAM, 0);
  if (descriptor < 0) return std::nullopt;
  File socket(descriptor, "a socket");
  if (connect(descriptor, address.get(), address.size()) != 0) return std::nullopt;
  return socket;
}

bool is_host(const std::string& host) {
  constexpr size_t kLongestName = 253;
  const auto fits = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '.' || letter == '-' || letter == '_';
  };
  return !host.empty() && host.size() <= kLongestName && std::ranges::all_of(host, fits);
}

bool is_bracketed_v6(const std::string& host) {
  in6_addr ignored{};
  return host.starts_with('[') && host.ends_with(']') && host.find('\0') == std::string::npos &&
         inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &ignored) == 1;
}

}  // namespace

Address Address::from_bytes(ByteView bytes) {
  Address address;
  if (bytes.size() == 16 && bytes.starts_with(kMappedPrefix)) bytes = bytes.substr(12);
  address.is_v6_ = bytes.size() == 16;
  if (address.is_v6_ || bytes.size() == 4) std::ranges::copy(bytes, address.bytes_.begin());
  return address;
}

bool Address::is_loopback() const { return is_v6_ ? view() == kLoopbackV6 : bytes_[0] == 127; }

std::string Address::text() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_v6_ ? AF_INET6 : AF_INET, bytes_.data(), text.data(), text.size());
}

std::string Endpoint::text() const { return HostPort{ip.text(), port}.text(); }

Bytes Endpoint::party() const {
  const ByteView bytes = ip.view();
  if (!is_v6() || scope_of(*this) != Scope::global) return Bytes(bytes);
  return Bytes(bytes.starts_with(kNat64Prefix) ? bytes.substr(12) : bytes.substr(0, 6));
}

Endpoint Endpoint::unpack(ByteView bytes) {
  if (bytes.size() != kPackedV4 && bytes.size() != kPackedV6) return {};
  const size_t port_at = bytes.size() - 2;
  return {Address::from_bytes(bytes.substr(0, port_at)),
          static_cast<uint16_t>(from_big_endian(bytes.substr(port_at)))};
}

Scope scope_of(const Endpoint& endpoint) {
  if (endpoint.is_loopback()) return Scope::loopback;
  if (is_public_address(endpoint.ip.view())) return Scope::global;
  const uint64_t start = from_big_endian(endpoint.ip.view().substr(0, 2));
  // Unique local, fc00::/7; or neither 0/8, 169.254/16 nor 224/3.
  const bool is_private =
      endpoint.is_v6() ? start >> 9 == 0x7e : start >= 0x100 && start != 0xa9fe && start < 0xe000;
  return is_private ? Scope::private_network : Scope::unusable;
}

bool may_follow(const Endpoint& informant, const Endpoint& named) {
  return named.port != 0 && scope_of(named) != Scope::unusable &&
         scope_of(named) >= scope_of(informant);
}

std::string HostPort::text() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

HostPort parse_host_port(std::string_view text) {
  if (const size_t colon = text.rfind(':'); colon != std::string_view::npos) {
    const std::string host(text.substr(0, colon));
    uint16_t port = 0;
    const char* end = text.data() + text.size();
    const auto [stop, problem] = std::from_chars(text.data() + colon + 1, end, port);
    if (problem == std::errc() && stop == end) {
      if (is_host(host)) return {host, port};
      if (is_bracketed_v6(host)) return {host.substr(1, host.size() - 2), port};
    }
  }
  throw Error(Fault::invalid, quote(text) + " is not a network address",
              "Write it as HOST:PORT, such as dht.example.org:6881 or [2001:db8::1]:6881.");
}

std::vector<Endpoint> resolve(const HostPort& name) {
  const addrinfo hints{.ai_family = AF_UNSPEC, .ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(name.host.c_str(), nullptr, &hints, &first) != 0) return {};
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, &freeaddrinfo);
  std::vector<Endpoint> found;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    const Endpoint at{Address::from_bytes(os::address_bytes(each->ai_addr)), name.port};
    if (std::ranges::count(found, at) == 0) found.push_back(at);
  }
  std::ranges::stable_sort(found, {}, &Endpoint::is_v6);
  return found;
}

Endpoint as_destination(const Endpoint& listen) {
  if (!listen.is_wildcard()) return listen;
  return {listen.is_v6() ? Address::from_bytes(kLoopbackV6) : kThisMachine.ip, listen.port};
}

std::optional<Address> local_address_toward(const Endpoint& remote) {
  const std::optional<File> socket = udp_socket_to(remote);
  SocketAddress local(remote);
  socklen_t size = local.size();
  if (!socket || getsockname(socket->descriptor(), local.get(), &size) != 0) return std::nullopt;
  const Address ip = Address::from_bytes(os::address_bytes(local.get()));
  // With a route but no address to go with it, the system offers a link-local or loopback one.
  if (scope_of({ip}) == Scope::unusable || ip.is_loopback() != remote.is_loopback()) {
    return std::nullopt;
  }
  return ip;
}

std::vector<LocalAddress> local_addresses(const Address& wildcard) {
  std::vector<LocalAddress> found;
  for (const os::InterfaceAddress& each : os::interface_addresses()) {
    const Address ip = Address::from_bytes(each.bytes);
    if (scope_of({ip}) != Scope::unusable && (wildcard.is_v6() || !ip.is_v6())) {
      found.push_back({ip, each.interface, each.is_temporary});
    }
  }
  std::ranges::stable_sort(found, {}, [](const LocalAddress& each) {
    return std::tuple(each.ip.is_loopback(), each.ip.is_v6(), scope_of({each.ip}) != Scope::global,
                      each.is_temporary);
  });
  return found;
}

void send_to_self(const Endpoint& at, ByteView packet) {
  if (const std::optional<File> socket = udp_socket_to(at)) {
    send(socket->descriptor(), packet.data(), packet.size(), 0);
  }
}

}  // namespace strew::dht
