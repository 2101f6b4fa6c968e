#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>

#include "overlay/dht/endpoint.h"
#include "overlay/dht/line.h"
#include "overlay/dht/message.h"
#include "overlay/dht/node_ids.h"
#include "overlay/dht/records.h"

namespace strew::dht {

/// BEP 44's hash for addresses.
NodeId sha1(ByteView bytes);

/// What a node does with others' queries. It is called on transports' threads, and must not throw.
class Service {
 public:
  struct Answer {
    Fields fields;
    /// If false, libtorrent handles the query too, and adds the closest nodes that it knows.
    bool complete = false;
  };

  virtual ~Service() = default;

  virtual Answer answer(const Query& query, const Endpoint& from) = 0;
  /// For the BEP 44 queries that libtorrent handles. It has verified the item that it passes.
  virtual std::optional<Item> find_item(const NodeId& target) = 0;
  virtual void keep_item(const Item& item, const Endpoint& from) = 0;
};

/// One libtorrent node on one address: the socket, the wire encoding and the routing table. It
/// knows no address until it is given one. Any thread may use it.
class Transport {
 public:
  /// Given the results, or nothing after an error reply or a long silence. It runs on the
  /// transport's thread, and may never be called.
  using Callback = std::function<void(std::optional<Fields>)>;

  /// `listen` is not a wildcard. Without a `service` the node only asks, and without `ids` it has a
  /// new id. Both must outlive this. Throws Fault::exists if the port is taken.
  Transport(const Endpoint& listen, Service* service, bool maps_port = false,
            NodeIds* ids = nullptr);
  ~Transport();
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;

  const Endpoint& address() const;
  /// libtorrent changes the id if it does not fit the address that other nodes report (BEP 42).
  NodeIdentity identity() const;
  /// `to` is of this transport's family.
  void send(const Endpoint& to, const Query& query, Callback callback);
  /// The outside ports that the router has agreed to forward, for TCP and for UDP; or 0.
  std::array<uint16_t, 2> mapped_ports() const;
  /// With the headers of IP and UDP. Not for the transport's own threads.
  uint64_t bytes_sent();
  /// Never open for a node that only asks.
  Reach reach() const;

  /// Tries all `addresses` at once, over TCP and uTP. The line must not outlive this.
  std::unique_ptr<Line> dial(const LineId& id, std::vector<Endpoint> addresses,
                             Line::Notify notify);
  /// Takes one connection that is dialled under `id`. No others are ever taken.
  std::unique_ptr<Line> expect(const LineId& id, Line::Notify notify);

 private:
  class Node;

  std::unique_ptr<Node> node_;
};

}  // namespace strew::dht
