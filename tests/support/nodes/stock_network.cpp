#include "support/nodes/stock_network.h"

#include <algorithm>
#include <stdexcept>
#include <thread>
#include <utility>

// Boost 1.74 needs <utility> first.
#include <libtorrent/alert_types.hpp>
#include <libtorrent/disabled_disk_io.hpp>
#include <libtorrent/session.hpp>
#include <libtorrent/session_params.hpp>

namespace strew::test {
namespace {

/// libtorrent's defaults would contact a public router, map ports and announce on the LAN.
lt::session_params stock_parameters(int most_peers) {
  using Settings = lt::settings_pack;
  Settings settings;
  settings.set_str(Settings::dht_bootstrap_nodes, "");
  settings.set_str(Settings::listen_interfaces, "127.0.0.1:0");
  for (const int off : {Settings::enable_lsd, Settings::enable_upnp, Settings::enable_natpmp,
                        Settings::enable_ip_notifier, Settings::dht_ignore_dark_internet,
                        // All of them have one address.
                        Settings::dht_restrict_routing_ips, Settings::dht_restrict_search_ips,
                        Settings::dht_prefer_verified_node_ids}) {
    settings.set_bool(off, false);
  }
  settings.set_int(Settings::dht_block_ratelimit, 1'000'000);
  settings.set_int(Settings::dht_upload_rate_limit, 100'000'000);
  settings.set_int(Settings::dht_max_peers, most_peers);
  settings.set_int(Settings::alert_mask, lt::alert_category::status | lt::alert_category::error);
  lt::session_params parameters(settings, {});
  parameters.disk_io_constructor = lt::disabled_disk_io_constructor;
  return parameters;
}

}  // namespace

class StockNetwork::Node {
 public:
  explicit Node(int most_peers) {
    // libtorrent wants the free TCP port that it took for UDP too, where it may be taken.
    while (port == 0) {
      session = std::make_unique<lt::session>(stock_parameters(most_peers));
      wait_for([this](const lt::alert* alert) {
        const auto* opened = lt::alert_cast<lt::listen_succeeded_alert>(alert);
        if (opened != nullptr && opened->socket_type == lt::socket_type_t::utp) port = opened->port;
        return port != 0 || alert->type() == lt::listen_failed_alert::alert_type;
      });
    }
    for (; id.is_all_zeros(); std::this_thread::yield()) {
      const auto ids = session->session_state(lt::session::save_dht_state).dht_state.nids;
      if (!ids.empty()) id = ids.front().second;
    }
  }

  /// A node takes into its table those that have answered it.
  void meet(const std::vector<const Node*>& others) const {
    lt::entry ping;
    ping["q"] = "ping";
    for (const Node* other : others) {
      session->dht_direct_request({lt::address_v4::loopback(), other->port}, ping);
    }
    size_t open = others.size();
    if (open == 0) return;
    wait_for([&](const lt::alert* alert) {
      return alert->type() == lt::dht_direct_response_alert::alert_type && --open == 0;
    });
  }

  std::unique_ptr<lt::session> session;
  uint16_t port = 0;
  lt::sha1_hash id;

 private:
  template <typename Test>
  void wait_for(Test test) const {
    std::vector<lt::alert*> alerts;
    while (std::ranges::none_of(alerts, test)) {
      if (session->wait_for_alert(std::chrono::minutes(1)) == nullptr) {
        throw std::runtime_error("a stock node does not start");
      }
      session->pop_alerts(&alerts);
    }
  }
};

StockNetwork::StockNetwork(size_t nodes, int most_peers) {
  std::vector<const Node*> all;
  while (all.size() < nodes) {
    all.push_back(nodes_.emplace_back(std::make_unique<Node>(most_peers)).get());
    addresses_.push_back("127.0.0.1:" + std::to_string(all.back()->port));
  }
  for (const auto& node : nodes_) {
    std::ranges::sort(all, std::less<>(), [&](const Node* other) { return other->id ^ node->id; });
    // All of its closest, and about eight at each greater distance.
    std::vector<const Node*> others;
    for (size_t rank = 1; rank < all.size(); rank += 1 + rank / 12) others.push_back(all[rank]);
    node->meet(others);
  }
}

StockNetwork::~StockNetwork() = default;

void StockNetwork::kill(size_t node) { nodes_.at(node).reset(); }

}  // namespace strew::test
