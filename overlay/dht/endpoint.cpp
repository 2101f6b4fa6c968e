#include "overlay/dht/endpoint.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <charconv>
#include <memory>

#include "base/error.h"
#include "base/file.h"
#include "base/os/sockets.h"
#include "base/public_address.h"
#include "base/text.h"

namespace strew::dht {
namespace {

Endpoint endpoint_of(const sockaddr* address, uint16_t port) {
  return {ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr), port};
}

bool is_host(const std::string& host) {
  constexpr size_t kLongestName = 253;
  const auto fits = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '.' || letter == '-' || letter == '_';
  };
  return !host.empty() && host.size() <= kLongestName && std::ranges::all_of(host, fits);
}

}  // namespace

std::string Endpoint::text() const {
  return fmt::format("{}.{}.{}.{}:{}", ip >> 24, (ip >> 16) & 0xff, (ip >> 8) & 0xff, ip & 0xff,
                     port);
}

Endpoint Endpoint::unpack(ByteView bytes) {
  if (bytes.size() != 6) return {};
  return {static_cast<uint32_t>(from_big_endian(bytes.substr(0, 4))),
          static_cast<uint16_t>(from_big_endian(bytes.substr(4)))};
}

Scope scope_of(const Endpoint& endpoint) {
  const uint32_t first = endpoint.ip >> 24;
  const bool is_link_local = endpoint.ip >> 16 == 0xa9fe;
  if (first == 0 || first >= 224 || is_link_local) return Scope::unusable;
  if (endpoint.is_loopback()) return Scope::loopback;
  return is_public_address(endpoint.party()) ? Scope::global : Scope::private_network;
}

bool may_follow(const Endpoint& informant, const Endpoint& named) {
  return named.port != 0 && scope_of(named) != Scope::unusable &&
         scope_of(named) >= scope_of(informant);
}

HostPort parse_host_port(std::string_view text) {
  if (text.starts_with('[')) {
    throw Error(Fault::invalid, "the DHT cannot use the IPv6 address " + quote(text),
                "Give an IPv4 address, or a name that has one.");
  }
  if (const size_t colon = text.rfind(':'); colon != std::string_view::npos) {
    HostPort name{std::string(text.substr(0, colon))};
    const char* end = text.data() + text.size();
    const auto [stop, problem] = std::from_chars(text.data() + colon + 1, end, name.port);
    if (problem == std::errc() && stop == end && is_host(name.host)) return name;
  }
  throw Error(Fault::invalid, quote(text) + " is not a network address",
              "Write it as HOST:PORT, such as dht.example.org:6881.");
}

std::vector<Endpoint> resolve(const HostPort& name) {
  const addrinfo hints{.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(name.host.c_str(), nullptr, &hints, &first) != 0) return {};
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(first, &freeaddrinfo);
  std::vector<Endpoint> found;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    found.push_back(endpoint_of(each->ai_addr, name.port));
  }
  return found;
}

std::optional<Endpoint> local_address_toward(const Endpoint& remote) {
  sockaddr_in storage{
      .sin_family = AF_INET, .sin_port = htons(remote.port), .sin_addr = {htonl(remote.ip)}};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  const int descriptor = os::open_socket(address->sa_family, SOCK_DGRAM, 0);
  if (descriptor < 0) return std::nullopt;
  const File owner(descriptor, "a socket");
  if (connect(descriptor, address, size) != 0 || getsockname(descriptor, address, &size) != 0) {
    return std::nullopt;
  }
  return endpoint_of(address, 0);
}

std::vector<Endpoint> local_addresses() {
  std::vector<Endpoint> found;
  for (const uint32_t ip : os::interface_addresses()) {
    if (scope_of({ip}) != Scope::unusable) found.push_back({ip});
  }
  std::ranges::stable_sort(found, std::greater(), scope_of);
  return found;
}

}  // namespace strew::dht
