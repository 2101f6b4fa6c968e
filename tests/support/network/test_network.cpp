#include "support/network/test_network.h"

namespace strew::test {

TestNetwork::TestNetwork(size_t nodes, dht::PeerOptions base) : base_(std::move(base)) {
  while (size() < nodes) add();
}

std::unique_ptr<dht::Peer> TestNetwork::client(size_t node) const {
  return std::make_unique<dht::Peer>(
      dht::PeerOptions{.join = {address(node)}, .clock = base_.clock});
}

void TestNetwork::add(size_t node) {
  dht::PeerOptions options = base_;
  options.full = true;
  options.listen = "127.0.0.1:0";
  if (!nodes_.empty()) options.join = {address(node)};
  nodes_.push_back(std::make_unique<dht::Peer>(options));
  addresses_.push_back(nodes_.back()->address());
  nodes_.back()->wait_until_joined();
}

}  // namespace strew::test
