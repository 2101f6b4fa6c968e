#include "overlay/dht/endpoint.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <memory>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace strew::dht {
namespace {

/// From the most local to the least.
enum class Scope : uint8_t { unusable, loopback, private_network, global };

Scope scope_of_v4(uint8_t first, uint8_t second) {
  if (first == 0 || first >= 224 || (first == 169 && second == 254)) return Scope::unusable;
  if (first == 127) return Scope::loopback;
  const bool is_private = first == 10 || (first == 172 && (second & 0xf0) == 16) ||
                          (first == 192 && second == 168) ||
                          (first == 100 && (second & 0xc0) == 64);
  return is_private ? Scope::private_network : Scope::global;
}

Scope scope_of(const Endpoint& endpoint) {
  const uint8_t* ip = as_u8(endpoint.ip.data());
  if (!endpoint.is_v6()) return scope_of_v4(ip[0], ip[1]);
  if (endpoint.ip == Bytes(15, '\0') + '\1') return Scope::loopback;
  if ((ip[0] & 0xfe) == 0xfc) return Scope::private_network;
  return (ip[0] & 0xe0) == 0x20 ? Scope::global : Scope::unusable;
}

template <typename Address>
Bytes bytes_of(const Address& address) {
  return {reinterpret_cast<const char*>(&address), sizeof address};
}

std::optional<Endpoint> endpoint_of(const sockaddr* address, uint16_t port) {
  if (address != nullptr && address->sa_family == AF_INET) {
    return Endpoint{bytes_of(reinterpret_cast<const sockaddr_in*>(address)->sin_addr), port};
  }
  if (address != nullptr && address->sa_family == AF_INET6) {
    return Endpoint{bytes_of(reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr), port};
  }
  return std::nullopt;
}

sockaddr_storage socket_address(const Endpoint& endpoint) {
  sockaddr_storage storage{};
  if (endpoint.is_v6()) {
    sockaddr_in6 address{.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
    std::memcpy(&address.sin6_addr, endpoint.ip.data(), sizeof address.sin6_addr);
    std::memcpy(&storage, &address, sizeof address);
  } else {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
    std::memcpy(&address.sin_addr, endpoint.ip.data(), sizeof address.sin_addr);
    std::memcpy(&storage, &address, sizeof address);
  }
  return storage;
}

bool is_host(const std::string& host, bool bracketed) {
  constexpr size_t kLongestName = 253;
  const auto fits = [&](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '.' || letter == '-' || letter == '_' ||
           (bracketed && letter == ':');
  };
  if (host.empty() || host.size() > kLongestName || !std::ranges::all_of(host, fits)) return false;
  in6_addr parsed{};
  return !bracketed || inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

}  // namespace

bool Endpoint::is_loopback() const { return scope_of(*this) == Scope::loopback; }

std::string Endpoint::text() const {
  std::array<char, INET6_ADDRSTRLEN> host{};
  inet_ntop(is_v6() ? AF_INET6 : AF_INET, ip.data(), host.data(), host.size());
  return is_v6() ? fmt::format("[{}]:{}", host.data(), port)
                 : fmt::format("{}:{}", host.data(), port);
}

bool may_follow(const Endpoint& informant, const Endpoint& named) {
  return named.port != 0 && named.is_v6() == informant.is_v6() &&
         scope_of(named) != Scope::unusable && scope_of(named) >= scope_of(informant);
}

HostPort parse_host_port(std::string_view text) {
  if (const size_t colon = text.rfind(':'); colon != std::string_view::npos) {
    std::string_view host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) host = host.substr(1, host.size() - 2);
    HostPort name{std::string(host)};
    const char* end = text.data() + text.size();
    const auto [stop, problem] = std::from_chars(text.data() + colon + 1, end, name.port);
    if (problem == std::errc() && stop == end && is_host(name.host, bracketed)) return name;
  }
  throw Error(Fault::invalid, quote(text) + " is not a network address",
              "Write it as HOST:PORT, such as dht.example.org:6881 or [2001:db8::1]:6881.");
}

std::vector<Endpoint> resolve(const HostPort& name) {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(name.host.c_str(), nullptr, &hints, &first) != 0) return {};
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, &freeaddrinfo);
  std::vector<Endpoint> found;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    if (auto endpoint = endpoint_of(each->ai_addr, name.port)) found.push_back(*endpoint);
  }
  std::ranges::stable_partition(found, [](const Endpoint& each) { return !each.is_v6(); });
  return found;
}

std::optional<Endpoint> local_address_toward(const Endpoint& remote) {
  sockaddr_storage storage = socket_address(remote);
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  const int descriptor = socket(address->sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return std::nullopt;
  const File owner(descriptor, "a socket");
  if (connect(descriptor, address, size) != 0 || getsockname(descriptor, address, &size) != 0) {
    return std::nullopt;
  }
  return endpoint_of(address, 0);
}

std::vector<Endpoint> local_addresses(bool v6) {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return {};
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(first, &freeifaddrs);
  std::vector<Endpoint> found;
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    const std::optional<Endpoint> endpoint = endpoint_of(each->ifa_addr, 0);
    if (endpoint && (each->ifa_flags & IFF_UP) != 0 && endpoint->is_v6() == v6 &&
        scope_of(*endpoint) != Scope::unusable) {
      found.push_back(*endpoint);
    }
  }
  std::ranges::stable_sort(found, std::greater(), scope_of);
  return found;
}

}  // namespace strew::dht
