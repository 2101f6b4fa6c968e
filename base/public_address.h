#pragma once

#include "base/bytes.h"

namespace strew {

/// Whether an IP address, of 4 or 16 bytes, belongs to the internet at large: not to loopback, a
/// private or link-local network or multicast, nor to one of those inside an IPv6 address.
bool is_public_address(ByteView address);

}  // namespace strew
