#pragma once

#include <vector>

#include "base/bytes.h"

namespace strew::test {

std::vector<Bytes> dht_query_seeds();
/// Has a node without a socket answer a packet, as if its sender had a token. Throws
/// std::logic_error if the reply does not read back, or would not fit a packet.
void answer_dht_query(ByteView packet);

/// The strew nodes that a reply names, and the nodes that a device remembers.
std::vector<Bytes> dht_nodes_seeds();
void read_dht_nodes(ByteView bytes);

}  // namespace strew::test
