#pragma once

#include <filesystem>
#include <mutex>
#include <vector>

#include "base/reporter.h"
#include "overlay/dht/endpoint.h"
#include "overlay/dht/message.h"

namespace strew::dht {

/// Who a peer is at one of its addresses.
struct NodeIdentity {
  Endpoint at;
  /// Nil if it has none yet.
  NodeId id;
  /// The public address that the id was made to fit (BEP 42), or 0.0.0.0.
  Address outside;

  bool operator==(const NodeIdentity&) const = default;
};

Bytes encode_identities(const std::vector<NodeIdentity>& identities);
/// Takes any bytes, and throws Fault::corrupt.
std::vector<NodeIdentity> parse_identities(ByteView bytes);

/// A peer's id in each subnet that it has been in lately. Any thread may use it.
class NodeIds {
 public:
  /// Keeps them in `file`, unless that is empty. One that cannot be read counts as a first start.
  NodeIds(std::filesystem::path file, Reporter* reporter);

  /// The id that the peer had at `at`. At another address or port of a known subnet, it is the old
  /// one but for four late bytes: nodes ignore a known id at a new address until the old one has
  /// timed out, and those bytes do not change what it is close to.
  NodeIdentity recall(const Endpoint& at) const;
  /// The port that it last had, or 0.
  uint16_t last_port() const;
  /// A failure to store it is only reported.
  void note(const NodeIdentity& identity);

 private:
  const std::filesystem::path file_;
  Reporter* const reporter_;
  mutable std::mutex mutex_;
  /// The latest first.
  std::vector<NodeIdentity> identities_;
};

}  // namespace strew::dht
