#include "discovery/scene.h"
#include "overlay/dht/responder.h"

namespace strew::dht {
namespace {

class HandingOn : public testing::Test {
 protected:
  test::FakeClock clock_;
  const Signer signer_{random_id<Key>()};
  const NodeId target_ = set_target(Space::word, "word");
};

TEST_F(HandingOn, NewNodesGetRecordsButNoLongerLivesForThem) {
  TestNetwork network(1, {.clock = &clock_});
  const ValueAddress address{signer_.public_key(), "salt"};
  const NodeId spelling = set_target(Space::spelling, "word");
  const auto client = network.client();
  post(*client, target_, signer_);
  add_member(client->router(), spelling, {.name = "word"}, signer_);
  put_value(*client, {signer_, address.salt, "value"});
  clock_.sleep(kRecordLifetime - 1h, {});
  network.add();
  const auto holds_value = [&] {
    const Query get{"get", Fields().set("target", item_target(address.key, address.salt).view())};
    const auto reply = client->router().ask({{endpoint(network.address(1)), get}}).front();
    return parse_item(reply.value(), address.salt).has_value();
  };
  const auto held = [&] {
    return held_at(*client, network.address(1), target_) +
           held_at(*client, network.address(1), spelling) + (holds_value() ? 1 : 0);
  };
  wait_until([&] { return held() == 3; });
  clock_.sleep(2h, {});
  EXPECT_EQ(held(), 0);
}

TEST_F(HandingOn, TheNextNodeGetsARecordWhenItsHoldersGo) {
  TestNetwork network(1);
  Peer& holder = network.node(0);
  const NodeId target = id_of(holder);
  const auto client = network.client();
  post(*client, target, signer_, "early");
  while (network.size() < 11) network.add();
  std::vector<size_t> order(network.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) { return distance(id_of(network.node(i)), target); });
  const auto held = [&](size_t rank) {
    return held_at(*client, network.address(order[rank]), target);
  };
  // Once they have the early record, the holder has taken note of them all.
  for (size_t rank = 0; rank < kReplicas; ++rank) wait_until([&] { return held(rank) == 1; });

  Member posting{.kind = Member::Kind::posting, .name = "late"};
  posting.issued = milliseconds_of(client->router().now());
  posting.sign(signer_, target);
  std::vector<Witness> replicas = look_up(client->router(), target, {"find_node"});
  replicas.resize(1);
  offer_record(client->router(), replicas,
               {kAddQuery, Fields().set("target", target.view()).set("member", posting.encode())});
  network.kill(order[3]);
  wait_until([&] {
    look_up(holder.router(), target, {kListQuery});
    return held(kReplicas) == 2;
  });
}

TEST_F(HandingOn, AnAddressGetsOnlyItsShareAndAFlooderOnlyItsTurn) {
  constexpr uint64_t kAllowance = 20'000;
  const auto holder = start_full_peer({.limits = {.handed_on = kAllowance}});
  Peer flooder({.join = {holder->address()}, .listen = "127.0.0.3:0"});
  in_parallel(60, [&](size_t i) { post(flooder, target_, signer_, std::to_string(i)); });
  Peer modest({.join = {holder->address()}});
  post(modest, target_, signer_, "modest");

  std::mutex mutex;
  std::set<std::pair<size_t, Bytes>> taken;
  std::list<ScriptedNode> heirs;
  const auto add_heir = [&](const char* listen) {
    const auto take = [&, heir = heirs.size()](const Query& query, const Endpoint&) {
      const std::scoped_lock lock(mutex);
      if (const auto member = parse_member(query.arguments.bytes("member"), target_)) {
        taken.emplace(heir, member->name);
      }
      return Service::Answer{reply_with(Status::kept).set(kVersionField, 2).set("st", "t"), true};
    };
    heirs.emplace_back(take, listen).greet(holder->address());
  };
  const auto wait_for_heir = [&](size_t heir) {
    wait_until([&] {
      const std::scoped_lock lock(mutex);
      return taken.contains({heir, "modest"});
    });
  };
  add_heir("127.0.0.2:0");
  wait_for_heir(0);
  add_heir("127.0.0.2:0");
  add_heir("127.0.0.4:0");
  wait_for_heir(2);
  const std::scoped_lock lock(mutex);
  const size_t at_one_address =
      std::ranges::count_if(taken, [](const auto& each) { return each.first < 2; });
  EXPECT_THAT(at_one_address, testing::AllOf(testing::Ge(8), testing::Le(kAllowance / 4 / 400)));
}

TEST_F(HandingOn, SecondHandRecordsTakeOnlySpareRoom) {
  for (const StoreLimits limits : {StoreLimits{.bytes = 4000}, StoreLimits{.set_members = 4}}) {
    Store store({}, limits, clock_);
    const auto keep = [&](const Bytes& party, const Bytes& slot, bool is_second_hand) {
      return store.keep(
          {{}, slot, 1, clock_.now().seconds + 100, party, Bytes(800, 'b'), "", is_second_hand});
    };
    for (const char* slot : {"a", "b", "c", "d"}) EXPECT_EQ(keep("one", slot, true), Status::kept);
    // They are fair among themselves.
    EXPECT_EQ(keep("two", "e", true), Status::kept);
    // Its publisher takes one over.
    EXPECT_EQ(keep("modest", "e", false), Status::kept);
    for (const char* slot : {"f", "g", "h"}) EXPECT_EQ(keep("greedy", slot, false), Status::kept);
    EXPECT_EQ(keep("three", "i", true), Status::full);
    EXPECT_EQ(store.page({}, "", "d", kMiB).bodies.size(), 0);
    EXPECT_TRUE(store.find({}, "e"));
  }
}

TEST_F(HandingOn, AHandedCopyRenewsNothingAndSaltsSurviveARestart) {
  const test::Scratch scratch;
  std::optional<Store> store(std::in_place, scratch.path(), StoreLimits(), clock_);
  Store::Record record{target_, "", 1, clock_.now().seconds + 100, "party", "body", "salt"};
  store->keep(record);
  record.expiry += 100;
  record.is_second_hand = true;
  EXPECT_EQ(store->keep(record), Status::kept);
  store.emplace(scratch.path(), StoreLimits(), clock_);
  const Store::Record held = store->record(store->rows(target_).at(0)).value();
  EXPECT_EQ(held.expiry, record.expiry - 100);
  EXPECT_EQ(held.salt, "salt");
}

}  // namespace
}  // namespace strew::dht
