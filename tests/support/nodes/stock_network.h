#pragma once

#include <memory>
#include <string>
#include <vector>

namespace strew::test {

/// Plain libtorrent nodes on loopback, without any of strew's code, as most of Mainline's are. They
/// know no address but each other's.
class StockNetwork {
 public:
  /// Returns once their routing tables are as they would be after a while. A node keeps up to
  /// `most_peers` announcements under a hash.
  explicit StockNetwork(size_t nodes, int most_peers = 500);
  ~StockNetwork();

  /// HOST:PORT of a node, also after it was killed.
  const std::string& address(size_t node = 0) const { return addresses_.at(node); }
  size_t size() const { return addresses_.size(); }
  void kill(size_t node);

 private:
  class Node;

  std::vector<std::unique_ptr<Node>> nodes_;
  std::vector<std::string> addresses_;
};

}  // namespace strew::test
