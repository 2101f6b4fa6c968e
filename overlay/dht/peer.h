#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include <optional>
#include "base/bytes.h"
#include "base/clock.h"
#include "base/reporter.h"

namespace strew::dht {

class Rings;
class Router;
class Transports;

/// The name of BitTorrent's public DHT. Its nodes keep values for about two hours, and no postings.
inline constexpr std::string_view kMainline = "mainline";

/// How long strew's nodes keep a record after it was last published.
inline constexpr std::chrono::seconds kRecordLifetime = std::chrono::days(28);

/// Of a posting, which nodes refuse past these.
inline constexpr size_t kMostListingIdBytes = 32;
inline constexpr size_t kMostPayloadBytes = 256;

/// Throws Fault::invalid unless `name` is HOST:PORT or kMainline. Contacts nothing.
void check_network_name(std::string_view name);

/// What a full peer keeps for others. At a limit, the address that holds the most gives way.
struct StoreLimits {
  uint64_t bytes = 256 * kMiB;
  /// Postings under one word.
  uint64_t set_members = 10'000;
  /// The bytes a day that it sends to hand records on. One address may get a quarter.
  uint64_t handed_on = 4 * kMiB;
};

/// For each network's name, the nodes in it that answered last: a record of under 4 KiB, which
/// docs/dht.md specifies. A name that is not joined, and bytes that are damaged, are ignored.
using RememberedNodes = std::map<std::string, Bytes>;

/// What a peer knows of one network that it has joined.
struct NetworkState {
  std::string name;
  /// Whether a node of it, not necessarily the one that was named, answered when last asked.
  bool answers = false;
  /// The other nodes that did, and how many of those are strew's. A peer meets only some of a
  /// large network.
  size_t nodes = 0;
  size_t strew_nodes = 0;
  /// Whether a packet has come from an address to which this peer had sent none. Never of a client.
  bool is_reachable = false;
};

struct PeerOptions {
  /// The networks' names. No other address is contacted but the nodes that these lead to. Only
  /// the first full peer of a network has none.
  std::vector<std::string> join;
  /// A full peer answers others and stores for them; otherwise it is a client that only asks.
  bool full = false;
  /// HOST:PORT, where port 0 is any. 0.0.0.0 is every IPv4 address that the machine has, now or
  /// later, and [::] every address. If empty, any port of whichever addresses lead to other nodes.
  std::string listen;
  /// The folder, created if missing, where a full peer keeps what it holds. If empty, memory does.
  std::filesystem::path state;
  /// The file that keeps a full peer's node ids. If empty, one in `state`.
  std::filesystem::path ids;
  StoreLimits limits;
  /// Dates records; time-outs use real time. This and `reporter` must outlive the peer.
  Clock* clock = &system_clock();
  /// If set, is told of trouble in the background.
  Reporter* reporter = nullptr;
  /// The bytes a day that a full peer relays for direct transfers between others. One address may
  /// use up to half. With 0 it relays nothing.
  uint64_t relay_quota = 0;
  /// Asks the router, by UPnP and NAT-PMP, to forward the peer's port.
  bool map_port = false;
  /// A lookup passes over a late node even while few have answered, unless it was joined by name.
  /// Peers behind routers never answer a stranger, and would cost each lookup a second.
  bool is_hasty = false;
  /// What `Peer::remembered` gave in an earlier run. Lookups start from these nodes too.
  RememberedNodes remembered;
};

/// One node of the DHT, for the functions of values.h and search/search.h. Any thread may use it.
///
/// Each of those throws Fault::unreachable, within about five seconds, if no other node answers:
/// an empty result always means that the network was asked.
class Peer {
 public:
  /// Opens the sockets and returns. A full peer joins in the background and keeps trying, also
  /// while the machine has no route, and again whenever its addresses change. Throws Fault::invalid
  /// for a malformed address, and Fault::exists if the port or the state is in use.
  explicit Peer(const PeerOptions& options);
  /// No call may still be running.
  ~Peer();
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;

  /// HOST:PORT, for others to join.
  std::string address() const;
  /// Returns once the network has answered and, for a full peer, knows of it.
  void wait_until_joined();
  /// A write succeeds if any node takes it. This says whether, since the last call, a node that was
  /// joined by name has missed a lookup or a record.
  std::optional<Error> take_shortfall();
  /// Running and later calls throw Fault::cancelled.
  void stop();

  /// The bytes of all records that this peer has put into the DHT, before replication.
  uint64_t bytes_published() const;
  /// All that its sockets have sent, with IP and UDP headers: answers and libtorrent's upkeep too.
  uint64_t bytes_sent() const;

  /// One for each name in `PeerOptions::join`, in that order. Contacts nobody.
  std::vector<NetworkState> states() const;
  /// Asks each network and seeks its strew nodes, for a few seconds at most, and returns `states`.
  /// Silence is no error here.
  std::vector<NetworkState> probe();
  /// To keep for the next run. A network that is silent keeps the nodes that it was given.
  RememberedNodes remembered() const;

  /// For the code of dht/, search/ and direct/.
  Router& router();
  /// Another one on the same sockets, which is stopped and counted apart. The peer must outlive it.
  std::unique_ptr<Router> make_router();
  Transports& transports();
  /// Throws Fault::invalid unless the peer is a full one.
  Rings& rings();
  const PeerOptions& options() const;

 private:
  struct Parts;

  std::unique_ptr<Parts> parts_;
};

}  // namespace strew::dht
