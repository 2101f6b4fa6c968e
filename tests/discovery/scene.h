#pragma once

#include <gmock/gmock.h>

#include <list>
#include <numeric>

#include "overlay/dht/lookup.h"
#include "overlay/dht/sets.h"
#include "overlay/dht/values.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/common/waiting.h"
#include "support/network/test_network.h"
#include "support/nodes/stock_network.h"

namespace strew::dht {

using namespace std::chrono_literals;
using test::fails_with;
using test::StockNetwork;
using test::TestNetwork;
using test::wait_until;

/// Each libtorrent session would load its own copy of the system's certificates.
inline const int kWithoutCertificates = setenv("SSL_CERT_FILE", "/dev/null", 1);

inline Endpoint endpoint(std::string_view text) { return resolve(parse_host_port(text)).at(0); }

inline std::unique_ptr<Peer> start_full_peer(PeerOptions options) {
  options.full = true;
  if (options.listen.empty()) options.listen = "127.0.0.1:0";
  auto peer = std::make_unique<Peer>(options);
  peer->wait_until_joined();
  return peer;
}

inline NodeId id_of(Peer& peer) { return peer.transports().identities().at(0).id; }

/// Has a stranger send it a packet.
inline void knock_at(const Peer& peer) { Peer({.join = {peer.address()}}).wait_until_joined(); }

inline void post(Peer& peer, const NodeId& target, const Signer& signer, const Bytes& id = "id") {
  add_member(peer.router(), target, {.kind = Member::Kind::posting, .name = id}, signer);
}

/// How many members that one node holds on its first page.
inline size_t held_at(Peer& asker, const std::string& node, const NodeId& target) {
  const Query query{kListQuery, Fields().set("target", target.view())};
  const Fields reply = asker.router().ask({{endpoint(node), query}}).front().value();
  return parse_page(reply.bytes("members")).value().size();
}

/// A libtorrent node whose replies a test makes up.
class ScriptedNode final : public Service {
 public:
  using Script = std::function<Answer(const Query& query, const Endpoint& from)>;

  explicit ScriptedNode(Script script, std::string_view listen = "127.0.0.1:0")
      : script_(std::move(script)), transport_(endpoint(listen), this) {}

  std::string address() const { return transport_.address().text(); }
  Transport& transport() { return transport_; }
  /// Has `node` take it for a full peer.
  void greet(const std::string& node) {
    transport_.send(endpoint(node), {"ping", Fields().set(kGreetingField, 1)}, [](auto&&) {});
  }

  Answer answer(const Query& query, const Endpoint& from) override { return script_(query, from); }
  std::optional<Item> find_item(const NodeId& /*target*/) override { return {}; }
  void keep_item(const Item& /*item*/, const Endpoint& /*from*/) override {}

 private:
  const Script script_;
  Transport transport_;
};

}  // namespace strew::dht
