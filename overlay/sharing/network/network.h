#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "overlay/dht/peer.h"
#include "vault/api/records.h"

namespace strew {

/// What a home keeps of its networks between runs.
struct KnownNetworks {
  dht::RememberedNodes nodes;
  /// Those on which a stranger has reached this device's full peer. Empty once that has stopped.
  std::optional<std::vector<std::string>> reached_on;

  /// Takes any bytes. What cannot be read is forgotten.
  static KnownNetworks decode(ByteView record);
  Bytes encode() const;
  static KnownNetworks load(const HomeNotes& home);
  static void forget(const HomeNotes& home, const std::string& network);
  bool operator==(const KnownNetworks&) const = default;
};

/// A DHT peer that starts only when it is first needed. Any thread may use it.
class Network {
 public:
  /// With `listens_for_callers`, the address in `options` is not the user's choice: only direct
  /// shares name it, so nobody has joined it and it starts no network. With a `home`, the peer
  /// starts from the nodes that are known there, and leaves its own.
  explicit Network(dht::PeerOptions options, bool listens_for_callers = false,
                   std::optional<HomeNotes> home = std::nullopt)
      : options_(std::move(options)), listens_for_callers_(listens_for_callers), home_(home) {}
  /// A client of the vault's networks. The vault must outlive it.
  explicit Network(const Vault& vault);
  ~Network();

  const std::vector<std::string>& names() const { return options_.join; }
  /// Whether there is a network to join, or an address at which to start one.
  bool exists() const {
    return !options_.join.empty() || (!options_.listen.empty() && !listens_for_callers_);
  }
  /// Throws Fault::conflict, saying how to name a network, unless one `exists`.
  dht::Peer& peer() { return start_peer(exists()); }
  /// The same peer, also if it only listens for callers.
  dht::Peer& peer_for_callers() { return start_peer(exists() || listens_for_callers_); }
  /// As the peer's; zero if that never started.
  uint64_t bytes_published();
  /// As the peer's; all are silent if that never started.
  std::vector<dht::NetworkState> states();

  /// Runs `work`, and says if a node that was joined by name has missed a lookup or a record
  /// meanwhile. That may have been another thread's, but no thread's goes unnoticed.
  std::optional<Error> shortfall_in(const std::function<void()>& work);
  /// Throws if no node answers, and says if one that was joined by name does not.
  std::optional<Error> call_roll();

  /// Brings the home's KnownNetworks up to date, if there is news or they are an hour old. Going
  /// without them does no harm, so a failure is passed over.
  void note_in_home();
  /// Running and later uses throw Fault::cancelled.
  void stop();

 private:
  dht::Peer& start_peer(bool is_possible);
  uint64_t count_shortfalls();
  void save(std::optional<std::vector<std::string>> reached_on);

  const dht::PeerOptions options_;
  const bool listens_for_callers_ = false;
  const std::optional<HomeNotes> home_;
  std::mutex mutex_;
  std::unique_ptr<dht::Peer> peer_;
  bool stopped_ = false;
  uint64_t shortfalls_ = 0;
  std::optional<Error> last_shortfall_;
  /// What `note_in_home` last saw, and when it last saved.
  Bytes noted_;
  Instant noted_at_;
};

std::vector<dht::NetworkState> silent_states(const std::vector<std::string>& names);

/// Runs its argument with the vault's network, which in a long-running process may be another one
/// from call to call.
using WithNetwork = std::function<void(const std::function<void(Network&)>&)>;

}  // namespace strew
