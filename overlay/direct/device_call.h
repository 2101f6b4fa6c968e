#pragma once

#include <functional>

#include "overlay/direct/addresses.h"
#include "overlay/direct/channel.h"
#include "overlay/direct/ring_keys.h"

namespace strew::direct {

/// A node that a device attends, and that has answered the caller.
struct RingNode {
  dht::Endpoint at;
  Bytes token;
  /// The caller, as the node sees it.
  dht::Endpoint seen;
  bool relays = false;
};

/// A session that the host has declared ready.
struct Connection {
  std::unique_ptr<Channel> channel;
  /// The one that the channel's line raises.
  Wakeup wakeup;
  Route route = Route::tcp;
  dht::Endpoint node;
};

/// The error for an owner none of whose devices answers.
Error offline_error();

/// Tries each way to one device in turn. It is for one thread.
class DeviceCall {
 public:
  /// The device's nodes by number, waiting for one if it may yet be found.
  using Nodes = std::function<std::optional<RingNode>(size_t number)>;

  /// The references must outlive this. `peer` is a client, and so keeps its transports to its end.
  DeviceCall(dht::Peer& peer, const LinkOptions& options, const AddressRule& rule,
             const dht::Card& card, Nodes nodes);

  /// Throws the device's refusal, or why no way works; Fault::cancelled once the peer is stopped.
  Connection connect();

  /// How much a failure of `connect` says. A device that knows the claim has the last word.
  enum class Progress : uint8_t { silent, answered, accepted };
  Progress progress() const { return progress_; }

 private:
  struct Attempt {
    std::unique_ptr<dht::Line> line;
    Key session_key;
    dht::Endpoint node;
    bool is_relayed = false;
  };

  /// Empty if the device is not heard. Throws its refusal.
  std::optional<RingAnswer> ring(const RingNode& node, const RingKeys& keys, Ring::Way way);
  std::optional<Connection> try_directly(const RingNode& node, bool both_ways);
  std::optional<Connection> try_relay(RingNode node);
  /// Waits for any of the lines so far, and for its session.
  std::optional<Connection> await_connection(std::chrono::milliseconds patience);
  std::optional<Connection> begin_session(Attempt attempt);
  void wait(std::chrono::milliseconds most) const;
  Error failure();

  dht::Peer& peer_;
  const LinkOptions& options_;
  const AddressRule& rule_;
  const dht::Card card_;
  const Nodes nodes_;
  const Wakeup wakeup_;
  std::vector<Attempt> attempts_;
  Progress progress_ = Progress::silent;
  /// How long a line may take to open, going by the rings.
  std::chrono::milliseconds patience_{};
  bool is_its_own_node_ = false;
  /// The last node knows the device only in the family that this end did not reach it in.
  bool is_of_other_family_ = false;
  bool has_tried_both_ways_ = false;
  bool has_allowed_address_ = false;
  std::optional<RingNode> spent_relay_;
  std::optional<Error> failure_;
};

}  // namespace strew::direct
