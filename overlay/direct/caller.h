#pragma once

#include <condition_variable>
#include <list>
#include <map>
#include <set>
#include <thread>

#include "overlay/direct/device_call.h"

namespace strew::direct {

/// Finds the devices of one host, calls all of them at once, and keeps the first that is ready. It
/// has a client peer of its own, and serves for one connection.
class Caller {
 public:
  /// `options` must outlive this. Throws as `usable_networks` does.
  explicit Caller(const LinkOptions& options);

  /// To be called once. The connection is valid while this lives. Throws as `Link::ask` does.
  Connection& connect(const std::stop_token& stop);

 private:
  /// What the nodes have shown, from the least telling to the most.
  enum class Sign : uint8_t { none, old_node, local_node, ring_node, forged_card };

  // These three are called under the lock.
  void spawn(std::function<void()> work, bool is_search);
  void add_node(const dht::Endpoint& node);
  void add_device(const dht::Card& card, const RingNode& node);

  void read_presence();
  void search_node(const dht::Endpoint& at);
  void call_device(const dht::Card& card);
  std::optional<RingNode> node_of(const dht::Card& card, size_t number);
  Error failure() const;

  const LinkOptions& options_;
  const AddressRule rule_;
  const std::vector<std::string> networks_;
  dht::Peer peer_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  size_t running_ = 0;
  size_t searching_ = 0;
  bool is_over_ = false;
  std::set<dht::Endpoint> nodes_;
  std::map<dht::Card, std::vector<RingNode>> devices_;
  Sign sign_ = Sign::none;
  std::optional<std::pair<DeviceCall::Progress, Error>> failure_;
  std::optional<Connection> connection_;
  std::list<std::jthread> threads_;
};

}  // namespace strew::direct
