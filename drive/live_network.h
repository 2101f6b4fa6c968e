#pragma once

#include <atomic>
#include <shared_mutex>

#include "overlay/sharing/contacts.h"

namespace strew {

/// A full DHT peer that follows the vault's list of networks. Any thread may call it.
class LiveNetwork {
 public:
  /// `listen` is as in SharingOptions. Returns at once, whatever the network does, and throws if it
  /// cannot listen there. `vault` must outlive it.
  LiveNetwork(const Vault& vault, std::string listen);

  /// Where it listens, if it was told where; otherwise empty.
  const std::string& address() const { return listen_; }
  /// Runs `work` with the peer of the vault's present networks.
  void use(const std::function<void(Network&)>& work);
  WithNetwork user() { return std::bind_front(&LiveNetwork::use, this); }
  /// Running and later uses of the peer throw Fault::cancelled.
  void stop();

 private:
  std::unique_ptr<Network> make_network() const;
  bool is_outdated() const { return !stopped_ && network_->names() != list_networks(vault_); }

  const Vault& vault_;
  std::string listen_;
  std::atomic<bool> stopped_ = false;
  /// Held shared while the network is used, and alone to replace it.
  std::shared_mutex mutex_;
  std::unique_ptr<Network> network_;
};

}  // namespace strew
