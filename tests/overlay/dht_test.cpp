#include <gmock/gmock.h>

#include "base/record.h"
#include "overlay/dht/lookup.h"
#include "overlay/dht/sets.h"
#include "overlay/dht/store.h"
#include "overlay/dht/values.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/network/searching.h"
#include "support/network/test_network.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;
using test::fails_with;
using test::noise;
using test::TestNetwork;

Endpoint endpoint(std::string_view text) { return resolve(parse_host_port(text)).at(0); }

/// A node that leaves BEP 44 to libtorrent, as Mainline's do, and adds `claims` to every reply.
class OtherNode final : public Service {
 public:
  explicit OtherNode(Fields claims = {}) : claims_(std::move(claims)) {}

  std::string address() const { return transport_.address().text(); }

  Answer answer(const Query& /*query*/, const Endpoint& /*from*/) override { return {claims_}; }
  std::optional<Item> find_item(const NodeId& target) override {
    return items_.contains(target) ? std::optional(items_.at(target)) : std::nullopt;
  }
  void keep_item(const Item& item, const Endpoint& /*from*/) override {
    items_[item_target(item.key, item.salt)] = item;
  }

 private:
  const Fields claims_;
  std::map<NodeId, Item> items_;
  Transport transport_{endpoint("127.0.0.1:0"), this};
};

Fields page_of(const Member& member) {
  return Fields()
      .set(kVersionField, kProtocolVersion)
      .set("members", RecordWriter().bytes(member.encode()).finish());
}

class Dht : public testing::Test {
 protected:
  /// Offers a record to the network as it is, and returns whether a node gave `status`.
  bool is_answered(Status status, const Query& query) {
    Router& router = client_->router();
    return has_status(offer_record(router, look_up(router, target_, {"find_node"}), query).front(),
                      status);
  }
  Query addition(const Member& member) const {
    return {kAddQuery, Fields().set("target", target_.view()).set("member", member.encode())};
  }
  Member signed_posting(Member member = {.name = "id", .payload = "payload"}) const {
    member.kind = Member::Kind::posting;
    member.issued += milliseconds_of(clock_.now());
    member.sign(signer_, target_);
    return member;
  }
  void withdraw_posting() {
    add_member(client_->router(), target_, {.kind = Member::Kind::withdrawal, .name = "id"},
               signer_);
  }

  test::FakeClock clock_;
  TestNetwork network_{1, {.clock = &clock_}};
  std::unique_ptr<Peer> client_ = network_.client();
  const Signer signer_{random_id<Key>()};
  const ValueAddress address_{signer_.public_key(), "salt"};
  const NodeId target_ = set_target(Space::word, "word");
};

TEST_F(Dht, ValuesOfEverySizeReplaceEachOther) {
  EXPECT_FALSE(get_value(*client_, address_));
  uint64_t last = 0;
  for (const size_t size : {0, 1, 950, 951, 1940, 1941, 65536, 7}) {
    const uint64_t sequence = put_value(*client_, {signer_, "salt", noise(size, size)});
    EXPECT_GT(sequence, last);
    const Value value = get_value(*network_.client(), address_).value();
    EXPECT_EQ(value.bytes, noise(size, size));
    EXPECT_EQ(value.sequence, sequence);
    last = sequence;
  }
  EXPECT_EQ(put_value(*client_, {signer_, "salt", noise(7, 7)}), last);
  EXPECT_TRUE(fails_with(Fault::invalid, "too long", [&] {
    put_value(*client_, {signer_, "", noise(kMostValueBytes + 1)});
  }));
  EXPECT_TRUE(fails_with(Fault::invalid, "too long", [&] {
    get_value(*client_, {address_.key, noise(kMostSaltBytes + 1)});
  }));
}

TEST_F(Dht, CountsWhatItPublishesOnce) {
  while (network_.size() < 4) network_.add();
  put_value(*client_, {signer_, "salt", noise(500)});
  EXPECT_THAT(client_->bytes_published(), testing::AllOf(testing::Gt(600), testing::Lt(650)));
}

TEST_F(Dht, ValuesOutliveManyNodesAndTheOneThatWasJoined) {
  while (network_.size() < 30) network_.add(network_.size() / 2);
  std::vector<ValueWrite> writes;
  std::vector<ValueAddress> addresses;
  for (size_t i = 0; i < 20; ++i) {
    writes.push_back({signer_, std::to_string(i), noise(100 * i, i)});
    addresses.push_back({address_.key, std::to_string(i)});
  }
  put_values(*client_, writes);
  for (size_t node = 0; node < 7; ++node) network_.kill(node);
  const std::vector<ValueRead> reads = get_values(*network_.client(29), addresses);
  for (size_t i = 0; i < writes.size(); ++i)
    EXPECT_EQ(reads[i].value.value().bytes, writes[i].bytes);
}

TEST_F(Dht, TheBootstrapNodeAloneHasEverything) {
  while (network_.size() < 20) network_.add();
  put_value(network_.node(7), {signer_, "salt", noise(9000)});
  for (size_t node = 1; node < network_.size(); ++node) network_.kill(node);
  EXPECT_EQ(get_value(*client_, address_).value().bytes, noise(9000));
}

TEST_F(Dht, ASilentNetworkIsAnErrorForClientsAndFullPeers) {
  network_.add();
  network_.kill(0);
  Peer lone({.join = {network_.address(0)}, .full = true});
  in_parallel(2, [&](size_t i) {
    EXPECT_TRUE(fails_with(Fault::unreachable, network_.address(0),
                           [&] { get_value(i == 0 ? *client_ : lone, address_); }));
  });
  client_->stop();
  EXPECT_TRUE(fails_with(Fault::cancelled, "stopping", [&] { get_value(*client_, address_); }));
}

TEST_F(Dht, RecordsExpireUnlessRepublished) {
  const ValueAddress other{address_.key, "other"};
  put_values(*client_, {{signer_, "salt", noise(3000)}, {signer_, "other", "value"}});
  ASSERT_TRUE(is_answered(Status::kept, addition(signed_posting())));
  clock_.sleep(kRecordLifetime - 1h, {});
  EXPECT_EQ(read_set(client_->router(), target_).size(), 1);
  const uint64_t sequence = get_value(*client_, address_).value().sequence;
  EXPECT_EQ(put_value(*client_, {signer_, "salt", noise(3000)}), sequence);
  clock_.sleep(2h, {});
  EXPECT_EQ(get_value(*client_, address_).value().bytes, noise(3000));
  EXPECT_FALSE(get_value(*client_, other));
  EXPECT_EQ(read_set(client_->router(), target_).size(), 0);
}

TEST_F(Dht, StockNodesKeepValuesButNoPostings) {
  const OtherNode stock;
  Peer peer({.join = {stock.address()}});
  put_value(peer, {signer_, Bytes(kMostSaltBytes, 's'), noise(kMostValueBytes)});
  EXPECT_EQ(get_value(peer, {address_.key, Bytes(kMostSaltBytes, 's')}).value().bytes,
            noise(kMostValueBytes));
  EXPECT_TRUE(fails_with(Fault::unreachable, "no strew node", [&] { search_words(peer, "word"); }));
}

TEST_F(Dht, NodesRefuseForgedReplayedAndOversizedItems) {
  const Item old = sign_item(signer_, "salt", 1, "old");
  put_value(*client_, {signer_, "salt", "new"});
  Item forged = old;
  forged.sequence = INT64_MAX;
  EXPECT_TRUE(is_answered(Status::stale, {"put", fields_of(old)}));
  EXPECT_TRUE(is_answered(Status::refused, {"put", fields_of(forged)}));
  EXPECT_TRUE(is_answered(Status::refused,
                          {"put", fields_of(sign_item(signer_, "salt", INT64_MAX, noise(997)))}));
  EXPECT_EQ(get_value(*client_, address_).value().bytes, "new");
}

TEST_F(Dht, ReadersIgnoreForgedReplayedAndForeignItems) {
  put_value(*client_, {signer_, "salt", "new"});
  Item forged = sign_item(signer_, "salt", 1, "old");
  const OtherNode replayer(fields_of(forged));
  forged.sequence = INT64_MAX;
  const OtherNode forger(fields_of(forged));
  const OtherNode stranger(fields_of(sign_item(Signer(random_id<Key>()), "salt", INT64_MAX, "x")));
  Peer peer(
      {.join = {replayer.address(), forger.address(), stranger.address(), network_.address()}});
  EXPECT_EQ(get_value(peer, address_).value().bytes, "new");
}

TEST_F(Dht, AMalformedValueSpoilsOnlyItself) {
  const auto head = [](uint64_t version, uint64_t size) {
    return RecordWriter().number(version).number(size).id(sha256("")).bytes(noise(950)).finish();
  };
  std::vector<ValueAddress> addresses;
  for (const Bytes& value :
       {Bytes("junk"), head(1, kGiB), head(1, 2000), head(2, 950), head(1, 950)}) {
    addresses.push_back({address_.key, std::to_string(addresses.size())});
    ASSERT_TRUE(is_answered(
        Status::kept, {"put", fields_of(sign_item(signer_, addresses.back().salt, 1, value))}));
  }
  const std::vector<ValueRead> reads = get_values(*client_, addresses);
  for (size_t i = 0; i < 3; ++i) EXPECT_EQ(reads[i].problem.value().fault(), Fault::corrupt);
  EXPECT_EQ(reads[3].problem.value().fault(), Fault::newer_format);
  EXPECT_EQ(reads[4].value.value().bytes, noise(950));
}

TEST_F(Dht, NodesRefuseMembersThatDoNotBelong) {
  Member forged = signed_posting();
  forged.kind = Member::Kind::withdrawal;
  Member elsewhere = signed_posting();
  elsewhere.sign(signer_, set_target(Space::word, "other"));
  for (const Member& member : {forged, elsewhere, Member{.name = "unrelated"},
                               signed_posting({.payload = noise(kMostPayloadBytes + 1)})}) {
    EXPECT_TRUE(is_answered(Status::refused, addition(member)));
  }
  EXPECT_TRUE(is_answered(Status::untimely, addition(signed_posting({.issued = 90'000'000}))));
  const auto without_token =
      client_->router().ask({{endpoint(network_.address()), addition(signed_posting())}});
  EXPECT_TRUE(has_status(without_token.front().value(), Status::refused));
  EXPECT_EQ(read_set(client_->router(), target_).size(), 0);
}

TEST_F(Dht, AReplayNeverUndoesAWithdrawal) {
  // From a device whose clock is an hour ahead.
  const Member posting = signed_posting({.name = "id", .issued = 3'600'000});
  ASSERT_TRUE(is_answered(Status::kept, addition(posting)));
  withdraw_posting();
  EXPECT_TRUE(is_answered(Status::stale, addition(posting)));

  const OtherNode replayer(page_of(posting));
  Peer misled({.join = {replayer.address()}, .clock = &clock_});
  Peer reader({.join = {replayer.address(), network_.address()}, .clock = &clock_});
  EXPECT_EQ(read_set(misled.router(), target_).size(), 1);
  EXPECT_EQ(read_set(reader.router(), target_).size(), 0);

  clock_.sleep(kRecordLifetime + 2h, {});
  EXPECT_TRUE(is_answered(Status::untimely, addition(posting)));
  EXPECT_EQ(read_set(misled.router(), target_).size(), 0);
}

TEST_F(Dht, ALyingNodeNeitherRemovesPostingsNorHoldsTheReader) {
  ASSERT_TRUE(is_answered(Status::kept, addition(signed_posting())));
  Member forged = signed_posting({.name = "id", .issued = 1});
  forged.kind = Member::Kind::withdrawal;
  const OtherNode forger(page_of(forged));
  const OtherNode endless(page_of(signed_posting()).set("more", 1));
  Peer reader(
      {.join = {forger.address(), endless.address(), network_.address()}, .clock = &clock_});
  EXPECT_EQ(read_set(reader.router(), target_).at(0).payload, "payload");
}

TEST_F(Dht, EveryAlterationOfAPostingIsRefused) {
  const Bytes encoded = signed_posting().encode();
  ASSERT_TRUE(parse_member(encoded, target_));
  EXPECT_FALSE(parse_member(encoded + '\0', target_));
  for (size_t at = 0; at < encoded.size(); ++at) {
    Bytes altered = encoded;
    altered[at] ^= 1;
    EXPECT_FALSE(parse_member(altered, target_)) << at;
    EXPECT_FALSE(parse_member(encoded.substr(0, at), target_)) << at;
  }
}

// The expected values were worked out from docs/dht.md by a separate program.
TEST(DhtRecords, AreAsDocumented) {
  Member posting{Member::Kind::posting, "id", {}, 7, "pay", "con"};
  posting.sign(Signer(Key()), set_target(Space::word, "word"));
  EXPECT_EQ(sha256(posting.encode()).hex(),
            "0679a0562b8d0674de9dd47279d603e0a09f97ac21e59623c9e145afcdd5c359");
  EXPECT_EQ(to_hex(posting.slot()), "8fb13ecdff88b7b5b38516027ea080ea");
  EXPECT_THAT(spellings_of("été"), testing::ElementsAre("été", "té", "éé", "ét"));
}

TEST(DhtAddresses, AreCheckedWithoutBeingContacted) {
  for (const char* good :
       {"mainline", "dht.example.org:6881", "192.0.2.1:1", "[2001:db8::1]:1", "localhost:65535"}) {
    EXPECT_NO_THROW(check_network_name(good));
  }
  for (const char* bad :
       {"", "host", "host:", ":1", "host:0", "host:65536", "host:-1", "a b:1", "::1:1", "[::1]",
        "[1.2.3.4]:1", "[fe80::1%lo]:1", "[]:1", "udp://host:1", "a:1,b:2"}) {
    EXPECT_TRUE(fails_with(Fault::invalid, "", [&] { check_network_name(bad); })) << bad;
  }
  EXPECT_TRUE(fails_with(Fault::invalid, "no network", [] { const Peer peer({}); }));
}

TEST(DhtAddresses, AStrangerCannotNameAMoreLocalOne) {
  const auto follows = [](const char* informant, const char* named) {
    const Endpoint at = endpoint(named);
    const Bytes nodes = Bytes(NodeId::kSize, 'i') + at.pack() + "x";
    const auto contacts = parse_contacts(Fields().set("nodes", nodes), endpoint(informant));
    return !contacts.empty() && contacts.front().at == at;
  };
  EXPECT_TRUE(follows("192.0.2.1:1", "198.51.100.1:6881"));
  EXPECT_TRUE(follows("10.0.0.1:1", "192.168.1.1:1"));
  EXPECT_FALSE(follows("10.0.0.1:1", "127.0.0.1:1"));
  for (const char* local : {"127.0.0.1:1", "10.0.0.1:1", "172.31.0.1:1", "169.254.1.1:1",
                            "0.0.0.0:1", "224.0.0.1:1", "198.51.100.1:0"}) {
    EXPECT_FALSE(follows("192.0.2.1:1", local)) << local;
  }
}

class DhtStore : public testing::Test {
 protected:
  Store::Record record(const Bytes& party, int number, int64_t sequence = 1) const {
    return {{},       party + std::to_string(number),
            sequence, clock_.now().seconds + 100 + number,
            party,    noise(800, number + 100 * sequence)};
  }
  /// Offers ten records, and returns how many were kept.
  int offer(Store& store, const Bytes& party) const {
    int kept = 0;
    for (int i = 0; i < 10; ++i) kept += store.keep(record(party, i)) == Status::kept ? 1 : 0;
    return kept;
  }
  static size_t held(Store& store, const Bytes& party) {
    return store.page({}, party, party + "~", kMiB).bodies.size();
  }

  test::FakeClock clock_;
};

TEST_F(DhtStore, AtEitherLimitTheGreediestGivesWayAlsoAfterARestart) {
  for (const StoreLimits limits : {StoreLimits{.bytes = 8000}, StoreLimits{.set_members = 8}}) {
    const test::Scratch scratch;
    std::optional<Store> store(std::in_place, scratch.path(), limits, clock_);
    EXPECT_EQ(store->keep(record("modest", 0)), Status::kept);
    EXPECT_EQ(offer(*store, "greedy"), 7);
    store.emplace(scratch.path(), limits, clock_);
    EXPECT_EQ(offer(*store, "late"), 3);
    EXPECT_EQ(held(*store, "modest"), 1);
    EXPECT_EQ(held(*store, "greedy"), 4);
    // A full store still takes replacements, and so withdrawals.
    EXPECT_EQ(store->keep(record("greedy", 6, 2)), Status::kept);
    clock_.sleep(200s, {});
    EXPECT_EQ(offer(*store, "next"), 8);
  }
}

TEST_F(DhtStore, ResendingARecordDoesNotAdoptIt) {
  Store store({}, {.bytes = 4000}, clock_);
  Store::Record victim = record("modest", 0);
  store.keep(victim);
  victim.party = "greedy";
  store.keep(victim);
  offer(store, "greedy");
  offer(store, "late");
  EXPECT_EQ(held(store, "modest"), 1);
}

TEST_F(DhtStore, ShrinksToALoweredLimit) {
  const test::Scratch scratch;
  std::optional<Store> store(std::in_place, scratch.path(), StoreLimits(), clock_);
  offer(*store, "party");
  store.emplace(scratch.path(), StoreLimits{.bytes = 3000}, clock_);
  EXPECT_EQ(held(*store, "party"), 3);
}

}  // namespace
}  // namespace strew::dht
