#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "overlay/dht/rings.h"
#include "overlay/dht/router.h"
#include "overlay/direct/wakeup.h"

namespace strew::direct {

/// Keeps a device known to some nodes that will ring it, and those named in the host's record,
/// until it is destroyed. Any thread may use it.
class Presence {
 public:
  /// `peer` must outlive this.
  Presence(dht::Peer& peer, Signer signer, const dht::Card& card);
  /// Tells the nodes, without waiting long for them.
  ~Presence();
  Presence(const Presence&) = delete;
  Presence& operator=(const Presence&) = delete;

  /// This device's address as `node` sees it, or zero if it is this peer itself. Empty unless the
  /// device attends that node, and has given it `pass`.
  std::optional<dht::Endpoint> seen_by(const dht::Endpoint& node, ByteView pass) const;

  bool is_present() const;
  /// See `Host::trouble`.
  std::optional<Error> trouble() const;

 private:
  struct Node {
    enum class State : uint8_t { untried, silent, too_old, full, attended };

    dht::Endpoint at;
    bool is_named = false;
    dht::RingPass pass = random_id<dht::RingPass>();
    State state = State::untried;
    Bytes token;
    dht::Endpoint seen;
    /// It is one of the owner's devices, or in the owner's home, so the record must not name it.
    bool is_owners = false;
    std::jthread attender;
  };

  void keep_choosing(const std::stop_token& stop);
  /// Makes these the nodes of their kind.
  void choose(const std::vector<dht::Endpoint>& wanted, bool named);
  std::vector<dht::Endpoint> named_nodes();
  std::vector<dht::Endpoint> other_nodes();
  void publish();

  void keep_attending(Node& node, const std::stop_token& stop);
  void leave(std::list<Node> nodes);

  dht::Peer& peer_;
  const Signer signer_;
  const dht::Card card_;
  const std::unique_ptr<dht::Router> router_;
  const Wakeup changed_;
  mutable std::mutex mutex_;
  std::list<Node> nodes_;
  bool has_looked_ = false;
  std::optional<Error> lookup_trouble_;
  Instant published_at_;
  std::jthread chooser_;
};

}  // namespace strew::direct
