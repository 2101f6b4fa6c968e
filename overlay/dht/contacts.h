#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <vector>

#include "overlay/dht/endpoint.h"
#include "overlay/dht/message.h"

namespace strew::dht {

using Steady = std::chrono::steady_clock;

/// How many of the nodes closest to its key are given a record.
inline constexpr size_t kReplicas = 8;

struct Contact {
  NodeId id;
  Endpoint at;

  auto operator<=>(const Contact&) const = default;
};

/// Kademlia's metric: the XOR of the two.
NodeId distance(const NodeId& a, const NodeId& b);
/// How many of their first 64 bits they have in common before they differ.
size_t shared_bits(const NodeId& a, const NodeId& b);
NodeId with_bit_flipped(NodeId id, size_t bit);

/// What a node runs. Strew's `old` nodes keep sets, but do not name strew's nodes apart.
enum class Software : uint8_t { stock, old, current };

Software software_of(const Fields& reply);

/// The nodes that a reply names, as far as `informant` may name them. Both take any bytes.
std::vector<Contact> parse_contacts(const Fields& reply, const Endpoint& informant);
std::vector<Contact> parse_strew_contacts(const Fields& reply, const Endpoint& informant);

/// Which nodes are meant: those of any software, or strew's.
enum class Among : uint8_t { all_nodes, strew_nodes };

/// Some of a peer's networks: bit i stands for the ith name that it has joined.
using Networks = uint64_t;
inline constexpr Networks kAllNetworks = ~Networks(0);
/// The nodes that came to a full peer by themselves.
inline constexpr Networks kOwnNetwork = Networks(1) << 63;
constexpr Networks network_bit(size_t index) { return Networks(1) << std::min<size_t>(index, 62); }

/// What counts as one party among nodes: an address, or each port of this machine's loopback.
Bytes crowd_of(const Endpoint& at);

/// Lets each crowd have only so many of something. Anybody can choose a node's id and port.
class Quota {
 public:
  /// Of the places closest to a key.
  static constexpr size_t kPlaces = 2;

  explicit Quota(size_t most = kPlaces) : most_(most) {}

  bool admit(const Endpoint& at) { return ++taken_[crowd_of(at)] <= most_; }

 private:
  const size_t most_;
  std::map<Bytes, size_t> taken_;
};

/// What a peer's own queries have taught it: who answers, who has stopped, who runs strew, and how
/// long an answer takes. It is the routing table among strew's nodes. It is bounded, and any thread
/// may use it.
class Contacts {
 public:
  struct Known {
    Contact contact;
    Realm realm;
    Software software = Software::stock;
    /// Without one, the node was only spoken to, and lookups know nothing of it.
    Networks networks = 0;
    /// In this run.
    std::optional<Steady::time_point> answered;
    /// The queries that it has left unanswered since, and when that was last noted.
    int misses = 0;
    Steady::time_point missed;
    Steady::time_point met;
    /// What its last reply said about the node itself.
    Bytes token;
    int64_t offers = 0;
    bool is_closed = false;

    /// So many queries in a row are seldom lost.
    bool is_gone() const { return misses >= 3; }
    bool is_stock_contact() const { return networks != 0 && software == Software::stock; }
    bool is_live() const { return answered && !is_gone(); }
    bool has_answered_within(Steady::duration time) const {
      return is_live() && Steady::now() < *answered + time;
    }
  };

  /// The live nodes of some networks.
  struct Tally {
    size_t nodes = 0;
    size_t strew = 0;
  };

  /// A full peer's. The most strew nodes are kept around the first.
  void set_own_ids(std::vector<NodeId> ids);
  /// `reply` has an "id". There is no `round_trip` to the peer itself.
  void note_answer(const Endpoint& at, const Fields& reply,
                   std::optional<Steady::duration> round_trip);
  /// It has answered none of the `queries` that it was sent from `since` on.
  void note_silence(const Endpoint& at, int queries, Steady::time_point since);
  /// Takes a node that has answered for one of `networks`, unless its address has many already.
  void admit(const Endpoint& at, Networks networks);

  std::optional<Known> find(const Endpoint& at) const;
  /// Where a lookup starts: up to `count` of each realm. Nodes that are gone are given only if
  /// their networks have no others.
  std::vector<Known> closest(const NodeId& target, size_t count, Among among,
                             Networks networks) const;
  /// The live strew nodes that others can reach, as far as they know.
  std::vector<Known> open_strew_nodes() const;
  /// For kStrewNodesField, in up to `room` bytes: the closest of `asker`'s realm, and a few of the
  /// others that it may follow.
  Bytes name_strew_nodes(const NodeId& target, const Endpoint& asker, size_t room) const;
  Tally tally(Networks networks) const;
  /// The networks that have stock nodes, and those that have live `current` ones.
  Networks with_stock_nodes() const;
  Networks with_current_nodes() const;

  /// The best nodes of a network, for a later run's `recall`, which takes any bytes.
  Bytes remember(Networks network) const;
  void recall(ByteView record, Networks network);

  /// Waits until strew nodes have come or gone since the last call, and says whether they have.
  bool wait_for_change(Steady::time_point deadline, const std::stop_token& stop);

  /// After this long, an answer is probably not coming: TCP's estimate (RFC 6298).
  Steady::duration timeout() const;

 private:
  Known& entry_for(const Endpoint& at);
  void make_room();
  void note_change(const Known& node);

  mutable std::mutex mutex_;
  std::map<Endpoint, Known> known_;
  std::vector<NodeId> own_ids_;
  std::condition_variable_any changed_;
  bool has_changed_ = false;
  bool has_round_trip_ = false;
  Steady::duration mean_ = std::chrono::milliseconds(100);
  Steady::duration deviation_ = std::chrono::milliseconds(50);
};

}  // namespace strew::dht
