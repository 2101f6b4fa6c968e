#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

#include "overlay/dht/families.h"
#include "overlay/dht/peer.h"
#include "overlay/dht/transport.h"

namespace strew::dht {

/// A peer's transports: one for each address that it uses, since a libtorrent node has only one.
///
/// | The peer listens on | It has a transport at |
/// |---|---|
/// | A host | That host's addresses |
/// | A wildcard | Each address that the machine has at present |
/// | Nothing in particular | Each present address from which it has had something to send |
///
/// Any thread may use it. A transport whose address is gone lives on while somebody holds it, and
/// nobody may hold one longer than this lives.
class Transports final : private Service {
 public:
  /// Begins with the addresses that lead to `networks`, which are the addresses of each name.
  /// Without a `service` the peer only asks. That and `options` must outlive this. Throws as Peer's
  /// constructor does.
  Transports(const PeerOptions& options, Service* service,
             const std::vector<std::vector<Endpoint>>& networks);
  ~Transports() override;
  Transports(const Transports&) = delete;
  Transports& operator=(const Transports&) = delete;

  /// The one that the system's routes choose for `remote`. Null if there is no way there.
  std::shared_ptr<Transport> toward(const Endpoint& remote);
  /// Null if the peer has no such address, or has it no longer.
  std::shared_ptr<Transport> at(const Address& local) const;
  /// Where there is no way to `to`, or its family has proved silent, `callback` is told so before
  /// this returns.
  void send(const Endpoint& to, const Query& query, Transport::Callback callback);

  /// Who the peer is at each of its present addresses, the oldest first.
  std::vector<NodeIdentity> identities() const;
  bool is_own(const Endpoint& endpoint) const;
  /// The first of its addresses or, while it has none, the wildcard.
  Endpoint address() const;
  /// Whether the one that leads to `remote` is proven open to strangers.
  bool is_reachable_from(const Endpoint& remote);
  /// What all of them have sent, those that are closed too.
  uint64_t bytes_sent();

  /// Grows whenever the peer's or the machine's addresses change, and when the machine has slept.
  uint64_t changes() const { return changes_; }
  /// Returns once `changes` is no longer `known`, or after `most`.
  void wait_for_change(uint64_t known, std::chrono::milliseconds most, const std::stop_token& stop);

 private:
  struct Entry {
    std::shared_ptr<Transport> transport;
    unsigned interface = 0;
    bool is_gone = false;
  };
  struct Failure {
    Instant retry_at;
    std::chrono::seconds pause{};
  };

  Answer answer(const Query& query, const Endpoint& from) override;
  std::optional<Item> find_item(const NodeId& target) override;
  void keep_item(const Item& item, const Endpoint& from) override;

  template <typename Test>
  std::shared_ptr<Transport> first_where(Test test) const;
  void open_first(const std::vector<Endpoint>& destinations);
  void open(const LocalAddress& local);
  /// Does nothing if it is open, or has failed a moment ago.
  void try_to_open(const LocalAddress& local);
  void keep_following(std::vector<LocalAddress> known, const std::stop_token& stop);
  /// Sets aside the transports whose addresses are not `present`, and closes those that nobody
  /// holds.
  void retire(const std::vector<LocalAddress>& present);
  void note_change();
  void close();

  const PeerOptions& options_;
  Service* const service_;
  NodeIds ids_;
  Families families_;
  /// What the user chose, with the port as they gave it. If they chose nothing, [::]:0.
  const std::vector<Endpoint> listen_;
  std::atomic<uint16_t> port_;
  std::atomic<uint64_t> changes_ = 0;

  /// Held while a transport opens, which must not keep the others from their work.
  std::mutex opening_;
  std::map<Address, Failure> failures_;
  uint64_t sent_by_closed_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::vector<Entry> entries_;
  std::jthread follower_;
};

}  // namespace strew::dht
