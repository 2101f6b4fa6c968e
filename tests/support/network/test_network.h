#pragma once

#include <memory>
#include <string>
#include <vector>

#include "overlay/dht/peer.h"

namespace strew::test {

/// Real DHT nodes on loopback that have joined each other and keep their records in memory.
class TestNetwork {
 public:
  /// `base` gives the nodes their clock and limits.
  explicit TestNetwork(size_t nodes = 1, dht::PeerOptions base = {});

  /// HOST:PORT of a node, also after it was killed.
  const std::string& address(size_t node = 0) const { return addresses_.at(node); }
  dht::Peer& node(size_t node) { return *nodes_.at(node); }
  size_t size() const { return nodes_.size(); }

  /// A new client that joins through `node`.
  std::unique_ptr<dht::Peer> client(size_t node = 0) const;
  /// Starts one more node, which joins through `node`.
  void add(size_t node = 0);
  void kill(size_t node) { nodes_.at(node).reset(); }

 private:
  dht::PeerOptions base_;
  std::vector<std::unique_ptr<dht::Peer>> nodes_;
  std::vector<std::string> addresses_;
};

}  // namespace strew::test
