#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <stop_token>

#include "overlay/dht/contacts.h"
#include "overlay/dht/peer.h"
#include "overlay/dht/transports.h"

namespace strew::dht {

/// An address that lookups start from.
struct Seed {
  enum class Kind : uint8_t {
    named,   ///< One that the user joined. It is given a copy of everything.
    router,  ///< One of Mainline's, which only names other nodes.
    self,
  };

  Endpoint at;
  Kind kind;
  /// Of a named one, the name that led to it.
  std::string name;
  Networks networks = 0;
};

/// Looks up the networks' names. Those that are not known now are left out.
std::vector<Seed> resolve_networks(const std::vector<std::string>& names);

/// The error for a network of which no node answers.
Error unreachable_error(const std::vector<std::string>& names);
/// The error for networks that answer, but in which none of strew's nodes is to be found.
Error no_strew_node_error(const std::vector<std::string>& names);

struct Request {
  Endpoint to;
  Query query;
};

using Replies = std::vector<std::optional<Fields>>;

/// How long after the `sends`th query to a node the next is due.
Steady::duration repeat_after(Steady::duration timeout, int sends);

class Rendezvous;

/// A peer's asking side. Any thread may use it.
class Router {
 public:
  /// Says whether the replies so far will do, after each query was sent so many times.
  using Enough = std::function<bool(const Replies& so_far, int sends)>;

  /// `contacts` are given the remembered nodes.
  Router(Transports& transports, const PeerOptions& options, std::shared_ptr<Contacts> contacts);
  /// One that knows what `other` knows, and is stopped and counted apart.
  Router(Router& other, const PeerOptions& options);

  Timestamp now() const { return clock_.now(); }
  Transports& transports() { return transports_; }
  Contacts& contacts() { return *contacts_; }
  Rendezvous& rendezvous() { return *rendezvous_; }
  const std::vector<std::string>& networks() const { return networks_; }
  /// Whether this peer's own answer counts as the network's: it joins nobody, or is itself named.
  bool is_its_own_network() const { return networks_.empty() || named_in_ != 0; }
  /// The networks whose name leads to the peer itself.
  Networks named_in() const { return named_in_; }
  /// The networks that are known to have nodes which do not run strew.
  Networks with_stock_nodes() const;
  bool is_hasty() const { return is_hasty_; }
  std::vector<Seed> seeds();
  /// Makes `seeds` look the names up again.
  void forget_seeds();

  /// The results of each, or nothing where repeating the query for two seconds brought none. Once
  /// there are `enough`, late nodes are sent the query once more, and are not waited for.
  Replies ask(const std::vector<Request>& requests, const Enough& enough = {});
  /// Makes a contact of a full peer that has greeted this one, if it answers. Does not wait.
  void welcome(const Endpoint& greeter, const Address& local);

  /// Notes a named node of whose addresses none `took_part` in a lookup or a write. A stock node is
  /// only a way into its network, and is not missed.
  void check_named_nodes(const std::function<bool(const Endpoint&)>& took_part);
  /// See `Peer::take_shortfall`.
  std::optional<Error> take_shortfall();

  void stop() { stop_.request_stop(); }
  std::stop_token stop_token() const { return stop_.get_token(); }
  /// Throws Fault::cancelled if it has stopped.
  void check_stop() const;

  void count_published(size_t bytes) { published_ += bytes; }
  uint64_t published() const { return published_; }

 private:
  friend class Round;

  /// Those of a node that came to the peer, or that the peer's own routing table names.
  Networks own_networks() const;

  Transports& transports_;
  const Clock& clock_;
  const std::vector<std::string> networks_;
  const bool is_full_;
  const bool is_hasty_;
  std::atomic<Networks> named_in_ = 0;
  // Shared with callbacks, which may run after this is gone.
  const std::shared_ptr<Contacts> contacts_;
  const std::shared_ptr<Rendezvous> rendezvous_;
  std::mutex seeds_mutex_;
  std::vector<Seed> seeds_;
  /// `Transports::changes` when the seeds were found.
  uint64_t seeded_at_ = 0;
  std::optional<std::string> left_out_;
  std::stop_source stop_;
  std::atomic<uint64_t> published_ = 0;
};

/// One thread's queries in flight.
class Round {
 public:
  struct Reply {
    size_t tag;
    std::optional<Fields> results;  ///< If present, it has an "id".
  };

  explicit Round(Router& router) : router_(router) {}

  void send(size_t tag, const Endpoint& to, const Query& query);
  /// The replies so far; empty if none came until `deadline`. Throws Fault::cancelled.
  std::deque<Reply> wait(Steady::time_point deadline);

 private:
  struct Inbox {
    std::mutex mutex;
    std::condition_variable_any filled;
    std::deque<Reply> replies;
  };

  Router& router_;
  std::shared_ptr<Inbox> inbox_ = std::make_shared<Inbox>();
};

/// More at once would overflow the socket's buffer with their replies.
inline constexpr size_t kJobsAtOnce = 24;

/// Runs `job` for 0 to `count` - 1, a few at a time, and throws the first failure. Once the network
/// is unreachable no more are begun; after another failure the rest still run.
void in_parallel(size_t count, const std::function<void(size_t)>& job,
                 size_t at_once = kJobsAtOnce);

}  // namespace strew::dht
