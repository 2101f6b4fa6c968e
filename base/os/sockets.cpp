#include "base/os/sockets.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <linux/if_addr.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <fstream>
#include <map>
#include <memory>

namespace strew::os {
namespace {

/// By address. getifaddrs(3) leaves them out.
std::map<Bytes, unsigned> ipv6_flags() {
  std::map<Bytes, unsigned> all;
  std::ifstream table("/proc/net/if_inet6");
  std::string address;
  std::string skipped;
  for (unsigned flags = 0;
       table >> address >> skipped >> skipped >> skipped >> std::hex >> flags >> skipped;) {
    all[from_hex(address).value_or("")] = flags;
  }
  return all;
}

}  // namespace

int open_socket(int family, int type, int protocol) {
  return ::socket(family, type | SOCK_CLOEXEC, protocol);
}

void limit_unsent_bytes(int socket, int most) {
  setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most, sizeof most);
}

bool has_input_ended(int socket) {
  pollfd watched{socket, POLLRDHUP, 0};
  return poll(&watched, 1, 0) > 0;
}

Bytes address_bytes(const sockaddr* address) {
  if (address->sa_family == AF_INET) {
    return {reinterpret_cast<const char*>(&reinterpret_cast<const sockaddr_in*>(address)->sin_addr),
            4};
  }
  if (address->sa_family != AF_INET6) return {};
  return {reinterpret_cast<const char*>(&reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr),
          16};
}

std::vector<InterfaceAddress> interface_addresses() {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return {};
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner(first, &freeifaddrs);
  std::map<Bytes, unsigned> flags = ipv6_flags();
  std::vector<InterfaceAddress> addresses;
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    if (each->ifa_addr == nullptr || (each->ifa_flags & IFF_UP) == 0) continue;
    const Bytes bytes = address_bytes(each->ifa_addr);
    if (bytes.empty() || (flags[bytes] & IFA_F_TENTATIVE) != 0) continue;
    addresses.push_back(
        {bytes, if_nametoindex(each->ifa_name), (flags[bytes] & IFA_F_TEMPORARY) != 0});
  }
  return addresses;
}

}  // namespace strew::os
