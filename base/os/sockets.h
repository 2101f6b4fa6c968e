#pragma once

#include <vector>

#include "base/bytes.h"

struct sockaddr;

namespace strew::os {

/// As socket(2), but programs that this one starts do not inherit it.
int open_socket(int family, int type, int protocol);
/// Has the system take no more than about this much that it has not sent yet, if it can.
void limit_unsent_bytes(int socket, int most);
/// Whether the other end has said that it sends no more, even if some of its bytes are unread.
bool has_input_ended(int socket);
/// The 4 or 16 bytes of an IP address. Empty for any other family.
Bytes address_bytes(const sockaddr* address);

struct InterfaceAddress {
  Bytes bytes;
  unsigned interface = 0;
  /// One of IPv6's privacy addresses.
  bool is_temporary = false;
};

/// The IP addresses of the interfaces that are up, but for those that cannot be used yet.
std::vector<InterfaceAddress> interface_addresses();

}  // namespace strew::os
