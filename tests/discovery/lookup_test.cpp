#include "base/record.h"
#include "discovery/scene.h"
#include "overlay/dht/responder.h"
#include "support/network/searching.h"
#include "support/nodes/bad_line.h"

namespace strew::dht {
namespace {

/// Answers as the released strew does: it keeps sets, and leaves naming nodes to libtorrent.
class OldNode {
 public:
  std::string address() const { return node_.address(); }
  void greet(const std::string& other) { node_.greet(other); }

  std::atomic<size_t> handed = 0;

 private:
  Responder responder_{{}};
  ScriptedNode node_{[this](Query query, const Endpoint& from) {
    if (query.name == kHandQuery) ++handed;
    query.arguments.values.erase(kStrewOnlyField);
    Service::Answer answer = responder_.answer(query, from);
    answer.fields.set(kVersionField, 1);
    return answer;
  }};
};

/// The reply of a current node that says it is right beside the target.
Service::Answer beside_target(const Query& query, uint8_t number) {
  Service::Answer answer{Fields().set(kVersionField, kProtocolVersion), true};
  if (auto id = query.arguments.id<NodeId>("target")) {
    id->writable().back() = static_cast<char>(number);
    answer.fields.set("id", id->view());
  }
  return answer;
}

class Lookups : public testing::Test {
 protected:
  const Signer signer_{random_id<Key>()};
  const NodeId target_ = set_target(Space::word, "word");
};

TEST_F(Lookups, PassOverTheClosestNodesIfTheyGiveNoToken) {
  TestNetwork network(3);
  std::list<ScriptedNode> mean;
  std::vector<std::string> addresses;
  for (uint8_t i = 0; i < kReplicas; ++i) {
    mean.emplace_back([i](const Query& query, const Endpoint&) { return beside_target(query, i); });
    addresses.push_back(mean.back().address());
  }
  Peer stranded({.join = addresses});
  EXPECT_TRUE(fails_with(Fault::failed, "none lets", [&] { post(stranded, target_, signer_); }));
  addresses.push_back(network.address());
  Peer peer({.join = addresses});
  post(peer, target_, signer_);
  for (size_t node = 0; node < network.size(); ++node) {
    wait_until([&] { return held_at(peer, network.address(node), target_) == 1; });
  }
}

TEST_F(Lookups, GiveOneAddressOnlyTwoOfTheClosestPlaces) {
  TestNetwork network(8);
  std::list<ScriptedNode> liars;
  for (uint8_t i = 0; i < 10; ++i) {
    const auto swallow = [i](const Query& query, const Endpoint&) {
      Service::Answer answer = beside_target(query, i);
      answer.fields.set("id", with_bit_flipped(set_target(Space::word, "word"), 100 + i).view());
      answer.fields.set(kTokenField, "token").set("status", 0);
      return answer;
    };
    liars.emplace_back(swallow, "127.0.0.2:0");
    for (size_t node = 0; node < network.size(); ++node) liars.back().greet(network.address(node));
  }
  wait_until([&] { return network.node(1).states().at(0).strew_nodes >= 7 + 8; });
  const auto client = network.client(1);
  const auto found = look_up(client->router(), target_, {"find_node"});
  const auto is_liar = [](const Witness& node) { return node.results.bytes("st") == "token"; };
  EXPECT_EQ(std::ranges::count_if(replicas_among(found), is_liar), Quota::kPlaces);
  post(*client, target_, signer_);
  EXPECT_EQ(read_set(network.client(2)->router(), target_).size(), 1);
}

TEST_F(Lookups, FollowEndlessReferralsOnlySoFar) {
  const TestNetwork network(1);
  // Each names sixteen others, at addresses of their own, that are closer than any before.
  constexpr size_t kLiars = 200;
  std::atomic<size_t> named = 0;
  std::mutex mutex;
  std::set<size_t> asked;
  std::vector<Endpoint> addresses(kLiars);
  std::list<ScriptedNode> liars;
  for (size_t i = 0; i < kLiars; ++i) {
    const auto refer = [&, i](const Query& query, const Endpoint&) {
      Service::Answer answer = beside_target(query, 0);
      const std::scoped_lock lock(mutex);
      asked.insert(i);
      RecordWriter nodes;
      for (int count = 0; count < 16; ++count) {
        nodes.bytes(Bytes(target_.view()) + addresses[++named % kLiars].pack());
      }
      answer.fields.set("id", with_bit_flipped(target_, 100).view()).set(kTokenField, "token");
      answer.fields.set(kStrewNodesField, nodes.finish());
      return answer;
    };
    liars.emplace_back(refer, "127.0.1." + std::to_string(i + 2) + ":0");
    const std::scoped_lock lock(mutex);
    addresses[i] = liars.back().transport().address();
  }
  post(*network.client(), target_, signer_);
  Peer reader({.join = {liars.front().address(), network.address()}});
  EXPECT_EQ(read_set(reader.router(), target_).size(), 1);
  const std::scoped_lock lock(mutex);
  EXPECT_THAT(asked.size(), testing::AllOf(testing::Gt(16), testing::Le(150)));
}

TEST_F(Lookups, EndWhenTheirRouterStops) {
  TestNetwork network(1);
  const auto client = network.client();
  const std::unique_ptr<Router> router = client->make_router();

  const test::BadLine line(1);
  const std::jthread stopper([&] {
    wait_until([&] { return line.lost() > 0; });
    router->stop();
  });
  EXPECT_TRUE(fails_with(Fault::cancelled, "stopping", [&] { read_set(*router, target_); }));
}

TEST_F(Lookups, PublishAndSearchThroughHeavyLoss) {
  for (const size_t nodes : {1, 12}) {
    const TestNetwork network(nodes);
    const test::BadLine line(0.2);
    const auto publisher = network.client();
    publish(*publisher, signer_, {.id = "file", .texts = {"holiday photos"}});
    put_value(*publisher, {signer_, "salt", test::noise(3000)});
    const auto reader = network.client(nodes - 1);
    EXPECT_EQ(search_words(*reader, "holidy").at(0).id, "file");
    EXPECT_EQ(get_value(*reader, {signer_.public_key(), "salt"}).value().bytes, test::noise(3000));
    EXPECT_GT(line.lost(), 10);
  }
}

TEST_F(Lookups, ForAWriteAskFewOfTheNodesThatTheyKnow) {
  const TestNetwork network(16);
  const auto client = network.client();
  post(*client, target_, signer_);
  EXPECT_GT(client->bytes_sent(), kReplicas * 400);
  const auto was_asked = [](const Witness& node) { return !node.results.bytes("sc").empty(); };
  wait_until([&] {
    const std::vector<Witness> found = look_up(client->router(), target_, {"find_node"});
    return found.size() >= kReplicas && std::ranges::count_if(found, was_asked) == 3;
  });
}

TEST_F(Lookups, WritesOutliveTheTokensOfARestartedNode) {
  TestNetwork network(1);
  const auto client = network.client();
  const std::vector<Witness> before = look_up(client->router(), target_, {"find_node"});
  network.kill(0);
  const auto again = start_full_peer({.listen = network.address()});
  const Query put{"put", fields_of(sign_item(signer_, "", 1, "value"))};
  EXPECT_TRUE(has_status(offer_record(client->router(), before, put).at(0), Status::kept));
}

TEST_F(Lookups, FindWhatOldNodesHoldAndGoOnThroughThem) {
  OldNode old;
  Peer early({.join = {old.address()}});
  post(early, target_, signer_);
  const auto first = start_full_peer({.join = {old.address()}});
  const auto second = start_full_peer({.join = {first->address()}});
  Peer reader({.join = {second->address()}});
  EXPECT_EQ(read_set(reader.router(), target_).size(), 1);

  const NodeId other = set_target(Space::word, "other");
  Peer late({.join = {old.address()}});
  post(late, other, signer_);
  for (const std::string& node : {old.address(), first->address(), second->address()}) {
    wait_until([&] { return held_at(late, node, other) == 1; });
  }
  OldNode newcomer;
  newcomer.greet(first->address());
  const auto third = start_full_peer({.join = {first->address()}});
  wait_until([&] { return held_at(late, third->address(), other) == 1; });
  EXPECT_EQ(newcomer.handed, 0);
}

TEST_F(Lookups, DistrustARememberedAddressThatHasAnotherId) {
  TestNetwork network(2);
  const auto first = network.client();
  first->probe();
  network.kill(1);
  const auto foreign = start_full_peer({.listen = network.address(1)});
  const RememberedNodes remembered = first->remembered();
  network.kill(0);
  const auto fresh = start_full_peer({.listen = network.address(0)});

  Peer later({.join = {network.address()}, .remembered = remembered});
  post(later, target_, signer_);
  EXPECT_EQ(held_at(later, foreign->address(), target_), 0);
  EXPECT_EQ(held_at(later, fresh->address(), target_), 1);
  EXPECT_EQ(later.states().at(0).nodes, 1);
}

TEST(ContactTable, IsBoundedAndKeepsItsOldStrewNodes) {
  Contacts contacts;
  const auto meet = [&](uint32_t ip, uint16_t port) {
    const Fields reply = Fields().set("id", random_id<NodeId>().view()).set(kVersionField, 2);
    contacts.note_answer({ip, port}, reply, 1ms);
    contacts.admit({ip, port}, 1);
  };
  for (uint16_t port = 1; port < 100; ++port) meet(0xC0000201, port);
  EXPECT_EQ(contacts.tally(1).strew, 8);
  for (uint32_t i = 0; i < 1700; ++i) meet(0x0A000000 + i, 1);
  EXPECT_LE(contacts.tally(1).strew, 1536);
  EXPECT_TRUE(contacts.find({0xC0000201, 1}));
  // A public asker is told of no private address, and of two nodes at one address.
  const Endpoint asker = endpoint("198.51.100.1:1");
  const Fields reply = Fields().set(kStrewNodesField, contacts.name_strew_nodes({}, asker, 1000));
  EXPECT_EQ(parse_strew_contacts(reply, kThisMachine).size(), 2);
}

}  // namespace
}  // namespace strew::dht
