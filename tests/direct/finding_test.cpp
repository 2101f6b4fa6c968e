#include "direct/scene.h"
#include "overlay/dht/values.h"
#include "overlay/direct/addresses.h"
#include "overlay/direct/node_client.h"
#include "overlay/direct/ring_keys.h"

namespace strew::test {
namespace {

dht::Endpoint at(const std::string& text) { return dht::resolve(dht::parse_host_port(text)).at(0); }

class Finding : public DirectTest {
 protected:
  /// The nodes that the owner's record names.
  std::vector<dht::Endpoint> presence() const {
    dht::Peer client({.join = {network_}});
    const auto value = get_value(client, {signer_.public_key(), Bytes(direct::kPresenceSalt)});
    return value ? direct::parse_presence(value->bytes) : std::vector<dht::Endpoint>();
  }

  /// The node's reply.
  dht::Fields ask_node(dht::Peer& peer, const std::function<dht::Query(ByteView)>& query) const {
    Bytes token;
    return direct::ask_ring_node(peer.router(), at(network_), token, query).value();
  }

  size_t devices_at_node() const {
    dht::Peer client({.join = {network_}});
    const auto find = [this](ByteView token) {
      return dht::Query{dht::kFindQuery,
                        dht::Fields().set("k", signer_.public_key().view()).set("st", token)};
    };
    return ask_node(client, find).bytes("cards").size() / dht::Card::kSize;
  }
};

/// Answers as a strew from before direct transfer does.
class ReleasedNode final : public dht::Service {
 public:
  Answer answer(const dht::Query& query, const dht::Endpoint& /*from*/) override {
    if (query.name == "get") ++lookups;
    return {dht::Fields().set(dht::kVersionField, 1).set(dht::kTokenField, "12345678")};
  }
  std::optional<dht::Item> find_item(const dht::NodeId& /*target*/) override { return {}; }
  void keep_item(const dht::Item& /*item*/, const dht::Endpoint& /*from*/) override {}

  std::atomic<int> lookups = 0;
};

TEST_F(Finding, SaysThatTheOwnerMustBeOnline) {
  auto device = start_device(offer_);
  EXPECT_EQ(devices_at_node(), 1);
  device.reset();
  EXPECT_EQ(devices_at_node(), 0);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::unreachable, "must be online, with `strew serve` running",
                         [&] { ask(link, 1); }));
  device = start_device(offer_);
  EXPECT_EQ(ask(link, 1), pattern_of(1));
}

TEST_F(Finding, SaysSoTooWhenNoNodeAnswers) {
  node_.reset();
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::unreachable, "does not answer. Its owner must be online",
                         [&] { ask(link, 1); }));
}

TEST_F(Finding, PassesOverDevicesThatAreDeadOrRefuse) {
  dht::Peer dead({.join = {network_}});
  const dht::Card card = direct::make_card(signer_, random_id<Key>());
  ask_node(dead, [&](ByteView token) {
    return attend_query(signer_, card, random_id<dht::RingPass>(), token);
  });
  ASSERT_EQ(devices_at_node(), 1);
  direct::Link link(options());
  EXPECT_TRUE(fails_with(Fault::unreachable, "must be online", [&] { ask(link, 1); }));

  TestOffer outdated(random_id<Key>());
  const auto refusing = start_device(outdated);
  offer_.before_secret = [&] { wait_until([&] { return outdated.rings > 0; }); };
  const auto device = start_device(offer_);
  EXPECT_EQ(ask(link, 1), pattern_of(1));
}

TEST_F(Finding, ReachesAHostThatIsItsOwnNetwork) {
  const Device device(start_node(), signer_, offer_);
  direct::LinkOptions told = options();
  told.own_networks = {device.peer->address()};
  direct::Link link(told);
  EXPECT_EQ(ask(link, 1), pattern_of(1));
  EXPECT_FALSE(device.host.trouble());
}

TEST_F(Finding, ReachesAHostThatHasJoinedItself) {
  node_.reset();
  const Device device(start_node({network_}, network_), signer_, offer_);
  direct::Link link(options());
  EXPECT_EQ(ask(link, 1), pattern_of(1));
  EXPECT_THAT(presence(), testing::IsEmpty());
}

TEST_F(Finding, FollowsARestartedNode) {
  const auto device = start_device(offer_);
  node_.reset();
  node_ = start_node({}, network_);
  wait_until([&] { return devices_at_node() == 1; });
  direct::Link link(options());
  EXPECT_EQ(ask(link, 1), pattern_of(1));
}

TEST_F(Finding, GoesByARecordThatNamesNodesAndNoDevice) {
  const auto first = start_device(offer_);
  first->peer->wait_until_joined();
  const auto second = start_device(offer_);
  wait_until([&] { return !presence().empty(); });
  // The owner's devices have not heard of this node.
  const auto later = start_node({network_});
  later->wait_until_joined();
  direct::LinkOptions told = options();
  told.own_networks = {later->address()};
  direct::Link link(told);
  EXPECT_EQ(ask(link, 1), pattern_of(1));
  EXPECT_THAT(presence(), testing::Contains(at(network_)));
  EXPECT_THAT(presence(), testing::Each(testing::AnyOf(at(network_), at(later->address()))));
}

TEST_F(Finding, MakesNoLookupIfItIsToStayAtTheNamedNodes) {
  for (const bool stays : {true, false}) {
    ReleasedNode released;
    const dht::Transport node(at("127.0.0.1:0"), &released);
    direct::LinkOptions told = options();
    told.own_networks = {node.address().text()};
    told.stays_at_named_nodes = stays;
    direct::Link link(told);
    EXPECT_TRUE(fails_with(Fault::unreachable, "", [&] { ask(link, 1); }));
    EXPECT_EQ(released.lookups == 0, stays);
  }
}

TEST_F(Finding, SaysWhenNoNodeCanRing) {
  ReleasedNode released;
  const dht::Transport old(at("127.0.0.1:0"), &released);
  const auto peer = start_node({old.address().text()}, "");
  const direct::Host host(*peer, signer_, offer_);
  wait_until([&] { return host.trouble().has_value(); });
  EXPECT_THAT(host.trouble()->what(), testing::HasSubstr("can ring or relay"));
  direct::LinkOptions told = options();
  told.own_networks = {old.address().text()};
  direct::Link link(told);
  EXPECT_TRUE(fails_with(Fault::unreachable, "an older strew", [&] { ask(link, 1); }));
}

TEST_F(Finding, FollowsAStrangerToALocalNodeOnlyIfAllowed) {
  const auto device = start_device(offer_);
  direct::LinkOptions told = options();
  std::swap(told.networks, told.own_networks);
  direct::Link refused(told);
  EXPECT_TRUE(fails_with(Fault::denied, "--allow-local", [&] { ask(refused, 1); }));
  EXPECT_EQ(offer_.rings, 0);
  told.allow_local = true;
  direct::Link allowed(told);
  EXPECT_EQ(ask(allowed, 1), pattern_of(1));
}

// These only judge addresses, and send nothing.
TEST(Addresses, OfNetworksAreJudgedByTheUsersOwn) {
  using testing::ElementsAre;
  direct::LinkOptions told{.networks = {"127.0.0.1:1", "10.0.0.1:1", "198.18.0.1:1",
                                        "169.254.0.1:1", "224.0.0.1:1", "203.0.113.1:1"}};
  EXPECT_THAT(usable_networks(told), ElementsAre("203.0.113.1:1"));
  told.own_networks = {"192.168.1.9:1"};
  EXPECT_THAT(usable_networks(told),
              ElementsAre("192.168.1.9:1", "10.0.0.1:1", "198.18.0.1:1", "203.0.113.1:1"));
  told.own_networks = {};
  told.allow_local = true;
  EXPECT_THAT(usable_networks(told),
              ElementsAre("127.0.0.1:1", "10.0.0.1:1", "198.18.0.1:1", "203.0.113.1:1"));
  EXPECT_TRUE(fails_with(Fault::denied, "network join", [] { direct::usable_networks({}); }));
}

TEST(Addresses, OfIpv6AreJudgedAlike) {
  direct::LinkOptions told{.networks = {"[::1]:1", "[::ffff:127.0.0.1]:1", "[fd00::1]:1",
                                        "[fe80::1]:1", "[ff02::1]:1", "[::]:1", "[2001:db8::1]:1"}};
  EXPECT_THAT(usable_networks(told), testing::ElementsAre("[2001:db8::1]:1"));
  const auto tried = [](const char* inside) {
    return direct::AddressRule({})
        .host_addresses({.outside = at("[2001:db8::7]:2"), .inside = at(inside)},
                        at("[2001:db8:1::1]:1"), at("[2001:db8::7]:5"), at("[fd00:1::3]:5"))
        .size();
  };
  EXPECT_EQ(tried("[fd00:1::2]:2"), 2);
  for (const char* elsewhere : {"[fd00:2::2]:2", "[fe80::2]:2", "[::1]:2", "10.0.0.1:2"}) {
    EXPECT_EQ(tried(elsewhere), 1) << elsewhere;
  }
}

TEST(Addresses, OfIpv6FollowThoseThatAnEarlierPresenceHad) {
  const std::vector<dht::Endpoint> v4 = {at("203.0.113.1:1")};
  EXPECT_EQ(to_hex(direct::encode_presence(v4)), "9201c406cb0071010001");
  const Bytes both = direct::encode_presence({at("[2001:db8::1]:2"), v4.front()});
  EXPECT_EQ(to_hex(both), "9301c406cb0071010001c41220010db80000000000000000000000010002");
  EXPECT_THAT(direct::parse_presence(both),
              testing::ElementsAre(v4.front(), at("[2001:db8::1]:2")));
}

TEST(Addresses, ThatWereJudgedAreTheOnesThatAPeerJoins) {
  const std::vector<std::string> names = {"localhost:1", "203.0.113.1:1"};
  EXPECT_THAT(client_options(names, direct::AddressRule({})).join,
              testing::ElementsAre("203.0.113.1:1"));
  EXPECT_THAT(client_options(names, direct::AddressRule({.allow_local = true})).join,
              testing::AllOf(testing::Contains("127.0.0.1:1"),
                             testing::Not(testing::Contains("localhost:1"))));
}

TEST(Addresses, OfAHostArePrivateOnlyInTheCallersHome) {
  const auto tried = [](const char* outside, const char* inside,
                        const char* node = "203.0.113.1:1") {
    const direct::RingAnswer answer{.outside = at(outside), .inside = at(inside)};
    std::string list;
    for (const dht::Endpoint& each : direct::AddressRule({}).host_addresses(
             answer, at(node), at("203.0.113.7:5"), at("192.168.1.3:5"))) {
      list += each.text() + ' ';
    }
    return list;
  };
  EXPECT_EQ(tried("203.0.113.8:2", "192.168.1.2:2"), "203.0.113.8:2 ");
  EXPECT_EQ(tried("203.0.113.8:2", "192.168.1.2:3"), "203.0.113.8:2 203.0.113.8:3 ");
  EXPECT_EQ(tried("203.0.113.7:2", "192.168.1.2:2"), "203.0.113.7:2 192.168.1.2:2 ");
  for (const char* elsewhere : {"10.0.0.1:2", "127.0.0.1:2", "169.254.0.1:2"}) {
    EXPECT_EQ(tried("203.0.113.7:2", elsewhere), "203.0.113.7:2 ");
    EXPECT_EQ(tried(elsewhere, elsewhere), "");
  }
  EXPECT_EQ(tried("10.0.0.1:2", "127.0.0.1:2", "192.168.1.9:1"), "10.0.0.1:2 ");
}

}  // namespace
}  // namespace strew::test
