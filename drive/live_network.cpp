#include "drive/live_network.h"

#include "vault/api/records.h"

namespace strew {
namespace {

/// Of others' records.
constexpr uint64_t kMostHeldBytes = 32 * kMiB;

}  // namespace

LiveNetwork::LiveNetwork(const Vault& vault, std::string listen)
    : vault_(vault), listen_(std::move(listen)), network_(make_network()) {
  if (!listen_.empty()) listen_ = network_->peer().address();
}

std::unique_ptr<Network> LiveNetwork::make_network() const {
  const Environment& environment = vault_.environment();
  // Friends may rely on a node that has an address of its own, so its records outlast it.
  const std::filesystem::path state = listen_.empty() ? "" : HomeNotes(vault_).folder() / "dht";
  return std::make_unique<Network>(dht::PeerOptions{.join = list_networks(vault_),
                                                    .full = true,
                                                    .listen = listen_,
                                                    .state = state,
                                                    .limits = {.bytes = kMostHeldBytes},
                                                    .clock = &environment.clock,
                                                    .reporter = &environment.reporter});
}

void LiveNetwork::use(const std::function<void(Network&)>& work) {
  std::shared_lock lock(mutex_);
  if (is_outdated()) {
    lock.unlock();
    if (const std::scoped_lock alone(mutex_); is_outdated()) network_ = make_network();
    lock.lock();
  }
  work(*network_);
}

void LiveNetwork::stop() {
  stopped_ = true;
  const std::shared_lock lock(mutex_);
  network_->stop();
}

}  // namespace strew
