#include <gmock/gmock.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include <list>
#include <utility>

// Boost 1.74 needs <utility> first.
#include <libtorrent/session.hpp>
#include <libtorrent/session_params.hpp>

#include "overlay/dht/lookup.h"
#include "overlay/dht/values.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/common/waiting.h"
#include "support/network/searching.h"
#include "support/servers/process.h"

namespace strew::test {
namespace {

using Peers = std::list<dht::Peer>;
using testing::UnorderedElementsAre;

/// Starts this program again as the root of a user namespace, which a process with threads, such as
/// a sanitizer's, cannot enter.
class UserNamespace final : public testing::Environment {
  void SetUp() override {
    if (std::getenv("STREW_TEST_IS_APART") != nullptr) return;
    std::vector<std::string> words = testing::internal::GetArgvs();
    // Each libtorrent session would load its own copy of the system's certificates.
    words.insert(words.begin(),
                 {"unshare", "-Urmn", "env", "STREW_TEST_IS_APART=1", "SSL_CERT_FILE=/dev/null"});
    std::vector<char*> argv(words.size() + 1);
    std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
    execvp(argv.front(), argv.data());
    FAIL() << "unshare cannot be run";
  }
};

const testing::Environment* const kApart = testing::AddGlobalTestEnvironment(new UserNamespace);

/// libtorrent as others run it, on its own port of `host`.
std::unique_ptr<lt::session> stock_node(const std::string& host, int port, bool enforces_ids) {
  using Pack = lt::settings_pack;
  Pack settings;
  settings.set_str(Pack::dht_bootstrap_nodes, "");
  settings.set_str(Pack::listen_interfaces, host + ':' + std::to_string(port));
  for (const int off : {Pack::enable_lsd, Pack::enable_upnp, Pack::enable_natpmp,
                        Pack::dht_restrict_routing_ips, Pack::dht_restrict_search_ips}) {
    settings.set_bool(off, false);
  }
  settings.set_bool(Pack::dht_enforce_node_id, enforces_ids);
  settings.set_int(Pack::dht_block_ratelimit, 100'000);
  settings.set_int(Pack::dht_upload_rate_limit, 1'000'000);
  auto node = std::make_unique<lt::session>(lt::session_params(settings));
  wait_until([&] { return node->is_dht_running(); });
  return node;
}

/// Each test has a network namespace with no way out: loopback, and the interface `lan`.
class Machine : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(unshare(CLONE_NEWNET), 0);
    ip("link set lo up");
    plug_in();
  }

  void TearDown() override { umount("/etc/hosts"); }

  static void ip(const std::string& commands) {
    output_of({.argv = {"ip", "-batch", "-"}, .input = commands + '\n'});
  }
  static void plug_in() { ip("link add name lan up type veth peer name far\nlink set far up"); }
  static void add_addresses(const std::vector<std::string>& addresses) {
    for (const std::string& each : addresses) {
      ip("address add " + each + " dev lan" + (each.find(':') != Bytes::npos ? " nodad" : ""));
    }
  }

  void name_hosts(const std::string& lines) const {
    write_file(scratch_ / "hosts", lines);
    ASSERT_EQ(mount((scratch_ / "hosts").c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr), 0);
  }

  static dht::Endpoint at(const std::string& text) {
    return dht::resolve(dht::parse_host_port(text)).at(0);
  }

  static void add_node(Peers& nodes, const std::string& listen, const std::string& join) {
    nodes.emplace_back(dht::PeerOptions{.join = {join}, .full = true, .listen = listen})
        .wait_until_joined();
  }

  static std::optional<dht::Fields> ping(dht::Peer& client, const std::string& node) {
    return client.router().ask({{at(node), {"ping"}}}).front();
  }

  static std::vector<std::string> addresses_of(dht::Peer& peer) {
    std::vector<std::string> all;
    for (const dht::NodeIdentity& own : peer.transports().identities()) {
      all.push_back(own.at.ip.text());
    }
    return all;
  }

  void publish_with(dht::Peer& peer) const {
    dht::put_value(peer, {signer_, "salt", noise(3000)});
    dht::publish(peer, signer_, {.id = "1", .payload = "found", .texts = {"holiday"}});
  }

  /// By a client that knows only `node` and, if it is to `listen` somewhere, uses only that
  /// address.
  void expect_found(const std::string& node, const std::string& listen = "") const {
    SCOPED_TRACE(node);
    dht::Peer reader({.join = {node}, .listen = listen});
    EXPECT_EQ(dht::get_value(reader, {signer_.public_key(), "salt"}).value().bytes, noise(3000));
    EXPECT_EQ(dht::search_words(reader, "holliday").at(0).payload, "found");
  }

  /// The id that others see, of a node that was started at `listen` with this test's state.
  dht::NodeId id_at(const std::string& listen, const std::string& network) const {
    dht::Peer node(
        {.join = {network}, .full = true, .listen = listen, .state = scratch_ / "state"});
    node.wait_until_joined();
    dht::Peer client({.join = {node.address()}});
    return ping(client, node.address()).value().id<dht::NodeId>("id").value();
  }

  Scratch scratch_;
  const Signer signer_{random_id<Key>()};
};

TEST_F(Machine, RunsANetworkOverIpv6Alone) {
  add_addresses({"fd00::1/64", "2001:db8::1/64"});
  for (const char* listen : {"[::1]:0", "[fd00::1]:0", "[2001:db8::1]:0"}) {
    Peers nodes;
    nodes.emplace_back(dht::PeerOptions{.full = true, .listen = listen});
    while (nodes.size() < 4) add_node(nodes, listen, nodes.front().address());
    dht::Peer writer({.join = {nodes.front().address()}});
    publish_with(writer);
    expect_found(nodes.back().address());
  }
}

TEST_F(Machine, PublishesInBothFamiliesThroughOneAddressOfANode) {
  add_addresses({"203.0.113.1/24", "2001:db8::1/64"});
  name_hosts("203.0.113.1 both.test\n2001:db8::1 both.test\n");
  std::optional<dht::Peer> both(dht::PeerOptions{.full = true, .listen = "both.test:6881"});
  Peers v4;
  Peers v6;
  // One address fills only some of the places near a key.
  for (int i = 10; i < 19; ++i) {
    const dht::HostPort four{"203.0.113." + std::to_string(i), 7000};
    const dht::HostPort six{"2001:db8:" + std::to_string(i) + "::1", 7000};
    add_addresses({four.host + "/32", six.host + "/64"});
    add_node(v4, four.text(), "203.0.113.1:6881");
    add_node(v6, six.text(), "[2001:db8::1]:6881");
  }
  dht::Peer writer({.join = {"203.0.113.1:6881"}});
  publish_with(writer);

  const auto replicas =
      dht::replicas_among(dht::look_up(writer.router(), random_id<dht::NodeId>(), {"get"}));
  EXPECT_EQ(
      std::ranges::count_if(replicas, [](const auto& each) { return each.contact.at.is_v6(); }),
      dht::kReplicas);
  both.reset();
  expect_found(v4.back().address(), "203.0.113.1:0");
  expect_found(v6.back().address(), "[2001:db8::1]:0");
}

TEST_F(Machine, IsInALoopbackAPrivateAndAPublicNetworkAtOnce) {
  add_addresses({"10.0.0.1/24", "203.0.113.1/24", "fd00::1/64", "192.168.9.1/24"});
  Peers nodes;
  dht::PeerOptions options{.full = true};
  for (const char* listen : {"127.0.0.1:0", "10.0.0.1:0", "203.0.113.1:0", "[fd00::1]:0"}) {
    options.join.push_back(
        nodes.emplace_back(dht::PeerOptions{.full = true, .listen = listen}).address());
  }
  {
    dht::Peer peer(options);
    publish_with(peer);
    EXPECT_FALSE(peer.take_shortfall());
    EXPECT_THAT(addresses_of(peer),
                UnorderedElementsAre("127.0.0.1", "10.0.0.1", "203.0.113.1", "fd00::1"));
  }
  for (const dht::Peer& node : nodes) expect_found(node.address());
}

TEST_F(Machine, UsesTheFamilyOfANameThatWorks) {
  add_addresses({"203.0.113.1/24", "2001:db8::1/64"});
  // One address has no route, and at the others nobody answers.
  name_hosts(
      "203.0.113.1 a.test\n2001:db8:9::1 a.test\n2001:db8::9 a.test\n"
      "2001:db8::1 b.test\n203.0.113.9 b.test\n");
  for (const auto& [listen, name] : {std::pair("203.0.113.1:6881", "a.test:6881"),
                                     std::pair("[2001:db8::1]:6881", "b.test:6881")}) {
    const dht::Peer node({.full = true, .listen = listen});
    dht::Peer writer({.join = {name}});
    publish_with(writer);
    EXPECT_FALSE(writer.take_shortfall());
    expect_found(listen);
    // It is told at once, and not when the query has timed out.
    const dht::Endpoint silent = at(at(listen).is_v6() ? "203.0.113.9:6881" : "[2001:db8::9]:6881");
    wait_until([&] {
      const auto is_told = std::make_shared<std::atomic<bool>>(false);
      writer.transports().send(silent, {"ping"}, [is_told](const auto&) { *is_told = true; });
      return is_told->load();
    });
  }
  dht::Peer cut_off({.join = {"[2001:db8:9::1]:6881"}});
  EXPECT_TRUE(fails_with(Fault::unreachable, "does not answer", [&] { publish_with(cut_off); }));
  EXPECT_THAT(addresses_of(cut_off), testing::IsEmpty());
}

TEST_F(Machine, ReadsLongValuesFromStockNodesOverIpv6) {
  std::vector<std::unique_ptr<lt::session>> nodes;
  for (int port = 7000; port < 7010; ++port) nodes.push_back(stock_node("[::1]", port, false));
  for (const auto& node : nodes) {
    for (int port = 7000; port < 7010; ++port) node->add_dht_node({"::1", port});
  }
  dht::Peer writer({.join = {"[::1]:7000"}});
  wait_until([&] {
    const dht::Query query{"find_node", dht::Fields().set("target", Bytes(20, 't'))};
    const auto reply = writer.router().ask({{at("[::1]:7009"), query}}).front();
    return reply && reply->bytes("nodes6").size() == 8 * 38;
  });
  dht::put_value(writer, {signer_, "salt", noise(3000)});
  dht::Peer reader({.join = {"[::1]:7009"}});
  EXPECT_EQ(dht::get_value(reader, {signer_.public_key(), "salt"}).value().bytes, noise(3000));
}

TEST_F(Machine, AWildcardFollowsTheAddresses) {
  dht::Peer node({.full = true, .listen = "[::]:6881"});
  dht::Peer v4_node({.full = true, .listen = "0.0.0.0:6882"});
  dht::Peer writer({.join = {"[::1]:6881"}});
  publish_with(writer);
  const auto has = [](dht::Peer& peer, auto... addresses) {
    wait_until(
        [&] { return testing::Value(addresses_of(peer), UnorderedElementsAre(addresses...)); });
  };

  add_addresses({"10.0.0.1/24", "2001:db8::1/64", "169.254.0.1/16"});
  has(node, "127.0.0.1", "::1", "10.0.0.1", "2001:db8::1");
  has(v4_node, "127.0.0.1", "10.0.0.1");
  expect_found("[2001:db8::1]:6881");

  // The same address on a new interface, as when a cable's adapter is plugged in again.
  ip("link delete lan");
  plug_in();
  add_addresses({"10.0.0.1/24", "2001:db8::2/64"});
  has(node, "127.0.0.1", "::1", "10.0.0.1", "2001:db8::2");
  expect_found("10.0.0.1:6881");
  expect_found("[2001:db8::2]:6881");
}

TEST_F(Machine, APeerThatStartsWithNoRouteJoinsOnceItHasOne) {
  dht::Peer peer({.join = {"203.0.113.1:6881"}, .full = true});
  EXPECT_TRUE(fails_with(Fault::unreachable, "does not answer", [&] { publish_with(peer); }));
  add_addresses({"203.0.113.1/24"});
  dht::Peer node({.full = true, .listen = "203.0.113.1:6881"});
  dht::Peer client({.join = {node.address()}});
  wait_until([&] { return dht::look_up(client.router(), {}, {"find_node"}).size() == 2; });
  publish_with(peer);
}

TEST_F(Machine, KeepsItsIdInEachSubnet) {
  add_addresses({"10.0.0.1/24", "10.0.0.2/24", "10.0.1.1/24", "203.0.113.1/24", "fd00::1/64",
                 "2001:db8::1/64", "2001:db8::2/64"});
  const dht::Peer network({.full = true, .listen = "[::]:6881"});
  const auto id_of = [&](const std::string& host) { return id_at(host + ":7000", host + ":6881"); };
  std::map<std::string, dht::NodeId> ids;
  for (const char* host :
       {"127.0.0.1", "10.0.0.1", "203.0.113.1", "[::1]", "[fd00::1]", "[2001:db8::1]"}) {
    ids[host] = id_of(host);
  }
  for (const auto& [host, id] : ids) EXPECT_EQ(id_of(host).hex(), id.hex()) << host;

  const auto start = [](const dht::NodeId& id) { return id.hex().substr(0, 30); };
  for (const auto& [before, after] :
       {std::pair("10.0.0.1", "10.0.0.2"), std::pair("[2001:db8::1]", "[2001:db8::2]")}) {
    const dht::NodeId moved = id_of(after);
    EXPECT_EQ(start(moved), start(ids[before]));
    EXPECT_NE(moved, ids[before]);
  }
  EXPECT_NE(start(id_of("10.0.1.1")), start(ids["10.0.0.1"]));
  // With no port named, it takes the one that it had.
  EXPECT_EQ(id_at("127.0.0.1:0", "127.0.0.1:6881"), ids["127.0.0.1"]);

  write_file(scratch_ / "state/ids", noise(100));
  const dht::NodeId fresh = id_of("127.0.0.1");
  EXPECT_NE(fresh, ids["127.0.0.1"]);
  EXPECT_EQ(id_of("127.0.0.1"), fresh);
}

TEST_F(Machine, ItsLastingIdSatisfiesNodesThatEnforceBep42) {
  add_addresses({"203.0.113.1/24", "2001:db8::1/64"});
  const dht::Peer network({.full = true, .listen = "[::]:6881"});
  for (const std::string host : {"203.0.113.1", "[2001:db8::1]"}) {
    const auto strict = stock_node(host, 7001, true);
    const dht::NodeId id = id_at(host + ":7000", host + ":6881");
    dht::Peer again({.join = {host + ":7001"},
                     .full = true,
                     .listen = host + ":7000",
                     .state = scratch_ / "state"});
    EXPECT_TRUE(ping(again, host + ":7001")) << host;
    EXPECT_EQ(again.transports().identities().at(0).id, id);
  }
}

TEST(Families, OneThatIsSilentBesideTheOtherIsNotWaitedForUntilItIsHeard) {
  using namespace std::chrono_literals;
  const dht::Endpoint v4{0xCB007101, 1};
  const dht::Endpoint v6 = dht::resolve({"2001:db8::1", 1}).at(0);
  const Instant start;
  dht::Families families;
  families.note_network({v4, v6});
  EXPECT_TRUE(families.may_answer(v6, start));
  EXPECT_TRUE(families.may_answer(v6, start + 1s));
  families.note_heard(dht::kThisMachine);
  EXPECT_TRUE(families.may_answer(v6, start + 1s));
  families.note_heard(v4);
  EXPECT_TRUE(families.may_answer(v6, start + 100ms));
  EXPECT_FALSE(families.may_answer(v6, start + 1s));
  families.note_heard(v6);
  EXPECT_TRUE(families.may_answer(v6, start + 1s));

  families.forget_answers();
  families.note_heard(v6);
  EXPECT_TRUE(families.may_answer(v4, start + 2s));
  EXPECT_FALSE(families.may_answer(v4, start + 3s));
  families.note_network({v4});
  EXPECT_TRUE(families.may_answer(v4, start + 3s));
}

// These only judge addresses, and send nothing.
TEST_F(Machine, JudgesIpv6AsItDoesIpv4) {
  using enum dht::Scope;
  const std::map<dht::Scope, std::vector<const char*>> scopes = {
      {global, {"2001:db8::1", "::ffff:203.0.113.1", "64:ff9b::203.0.113.1", "2002:cb00:7101::1"}},
      {private_network, {"fd00::1", "fc00::1", "::ffff:10.0.0.1"}},
      {loopback, {"::1", "::ffff:127.0.0.1"}},
      {unusable,
       {"::", "fe80::1", "fec0::1", "ff02::1", "ff0e::1", "::127.0.0.1", "2001::1",
        "::ffff:169.254.0.1", "::ffff:224.0.0.1", "64:ff9b::10.0.0.1", "2002:7f00:1::1",
        "100::1"}}};
  for (const auto& [scope, hosts] : scopes) {
    for (const std::string host : hosts) {
      const dht::Endpoint named = at('[' + host + "]:1");
      EXPECT_EQ(dht::scope_of(named), scope) << host;
      EXPECT_EQ(dht::Endpoint::unpack(named.pack()), named);
      EXPECT_EQ(at(named.text()), named);
      EXPECT_LT(dht::Endpoint(), named);
      const Bytes whole =
          named.is_v6() ? named.pack() : Bytes(10, '\0') + "\xff\xff" + named.pack();
      const dht::Fields reply = dht::Fields().set("nodes6", Bytes(20, 'i') + whole);
      EXPECT_EQ(dht::parse_contacts(reply, at("203.0.113.9:1")).size(), scope == global ? 1U : 0U)
          << host;
    }
  }
  EXPECT_EQ(at("[2001:db8:1:2::1]:1").party(), at("[2001:db8:1:ffff::9]:2").party());
  EXPECT_NE(at("[2001:db8:1::1]:1").party(), at("[2001:db8:2::1]:1").party());
  EXPECT_NE(at("[fd00::1]:1").party(), at("[fd00::2]:1").party());
  EXPECT_EQ(at("[64:ff9b::203.0.113.1]:1").party(), at("203.0.113.1:1").party());
}

}  // namespace
}  // namespace strew::test
