// Keeping records in a network of real nodes, whose clock the tests move on.

#include "overlay/sharing/incoming.h"
#include "overlay/sharing/outgoing.h"
#include "overlay/sharing/publishing/renewer.h"
#include "support/network/searching.h"
#include "support/network/test_network.h"
#include "support/nodes/stock_network.h"
#include "support/vaults/test_vault.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using std::chrono::days;

/// Runs a function before it first tells the time of day, and holds up whoever asks meanwhile.
class ClockWithHook final : public Clock {
 public:
  ClockWithHook(Clock& clock, std::function<void()> hook) : clock_(clock), hook_(std::move(hook)) {}

  Timestamp now() const override {
    std::call_once(once_, hook_);
    return clock_.now();
  }
  Instant instant() const override { return clock_.instant(); }
  void sleep(std::chrono::milliseconds time, const std::stop_token& stop) override {
    clock_.sleep(time, stop);
  }

 private:
  Clock& clock_;
  const std::function<void()> hook_;
  mutable std::once_flag once_;
};

class Renewing : public testing::Test {
 protected:
  Renewing() {
    start_node("127.0.0.1:0");
    join_network(vault_, name_);
  }

  /// It starts with no records.
  void start_node(const std::string& address) {
    node_.reset();
    node_.emplace(dht::PeerOptions{.full = true, .listen = address, .clock = &clock_});
    name_ = node_->address();
  }
  WithNetwork network_of(const Vault& vault) {
    return [this, &vault](const std::function<void(Network&)>& work) {
      Network network(vault);
      work(network);
      if (network.bytes_published() > 0) sendings_.push_back(clock_.now().seconds - start_);
    };
  }
  Share share(const std::string& name, const ShareRequest& request = {ShareKind::everyone}) {
    store(vault_, "/" + name, "x");
    const Shared made = share_path(begin_change(vault_, "sharing"), network_of(vault_),
                                   Path::parse("/" + name), request);
    EXPECT_FALSE(made.pending);
    sendings_.clear();
    return made.share;
  }
  void share_many(size_t count) {
    for (size_t i = 0; i < count; ++i) share(std::string(1, static_cast<char>('a' + i)));
  }
  /// As `strew sync`. Returns whether it sent anything.
  bool sync_sends(Vault& vault) {
    sendings_.clear();
    const Pending failure = update_and_renew(vault, network_of(vault), Settle::everything);
    EXPECT_FALSE(failure) << failure->what();
    return !sendings_.empty();
  }
  size_t due() const { return renewal_outlook(vault_, Network(vault_)).due; }
  size_t postings(const std::string& word, const std::string& node) {
    dht::Peer peer({.join = {node}, .clock = &clock_});
    return dht::search_words(peer, word).size();
  }
  bool has_entry(const Share& share) {
    dht::Peer peer({.join = {name_}, .clock = &clock_});
    const auto value =
        dht::get_value(peer, public_address({Identity(vault_).signer().public_key(), share.id}));
    return value && read_public_entry(share.id, value->bytes);
  }
  bool bob_has(const Share& share) {
    dht::Peer peer({.join = {name_}, .clock = &clock_});
    const Channel channel = Channel::from(bob_, Identity(vault_).id());
    return dht::get_value(peer, channel.mailbox_address()) &&
           dht::get_value(peer, channel.entry_address(share.id));
  }
  ShareRequest for_bob() { return {ShareKind::friends, {add_friend(vault_, "bob", bob_.id())}}; }
  void pass(std::chrono::milliseconds time, size_t threads = 0) { clock_.pass(time, threads); }
  void start_renewer() {
    renewer_.emplace(vault_,
                     Renewer::Surroundings{network_of(vault_), [] {}, [] { ADD_FAILURE(); }},
                     RenewerTimes{.look = 10min, .check = days(7)}, world_.reporter);
    renewer_->note_settled();
  }

  SimulatedClock clock_;
  const int64_t start_ = clock_.now().seconds;
  World world_{1, clock_};
  Vault vault_ = world_.create();
  const Identity bob_{random_id<Key>()};
  std::optional<dht::Peer> node_;
  std::string name_;
  /// When each use of the network that published something ended, in seconds from the start.
  std::vector<int64_t> sendings_;
  std::optional<Renewer> renewer_;
};

TEST_F(Renewing, SyncSendsWhatIsADayOldSoThatTheNextMayComeLate) {
  const Share thesis = share("thesis");
  const Share photos = share("photos", for_bob());
  pass(days(1) - 1s);
  EXPECT_FALSE(sync_sends(vault_));
  pass(1s);
  EXPECT_EQ(due(), 0U);
  EXPECT_TRUE(sync_sends(vault_));
  EXPECT_FALSE(sync_sends(vault_));
  pass(days(27));
  EXPECT_EQ(postings("thesis", name_), 1U);
  EXPECT_TRUE(has_entry(thesis));
  EXPECT_TRUE(bob_has(photos));
}

TEST_F(Renewing, AMailboxIsAsOldAsItsOldestEntry) {
  const Share first = share("first", for_bob());
  pass(days(13));
  share("second", for_bob());
  EXPECT_TRUE(sync_sends(vault_));
  pass(days(27));
  EXPECT_TRUE(bob_has(first));
}

TEST_F(Renewing, OneSyncHealsAWipedNodeBeyondItsSample) {
  share_many(11);
  const Share photos = share("photos", for_bob());
  start_node(name_);
  pass(1h);
  share("since");
  EXPECT_TRUE(sync_sends(vault_));
  for (const Share& one : list_shares(vault_))
    EXPECT_TRUE(one.id == photos.id ? bob_has(one) : has_entry(one)) << one.name;
  EXPECT_EQ(postings("k", name_), 1U);
  EXPECT_FALSE(sync_sends(vault_));
}

TEST_F(Renewing, ANewNetworkMakesAllDueAndALaterPassGoesOn) {
  share_many(3);
  TestNetwork other(1, {.clock = &clock_});
  join_network(vault_, other.address());
  EXPECT_FALSE(update_shares(vault_, network_of(vault_), Settle::what_is_due).pending);
  EXPECT_EQ(due(), 3U);
  EXPECT_TRUE(Renewal(vault_, network_of(vault_)).send_next());
  EXPECT_EQ(due(), 2U);
  EXPECT_TRUE(sync_sends(vault_));
  EXPECT_EQ(due(), 0U);
  EXPECT_EQ(postings("a b c", other.address()), 3U);
  make_all_due(vault_);
  EXPECT_EQ(due(), 3U);
}

TEST_F(Renewing, ASilentNamedNodeDoesNotMakeTheOthersGetEverythingAgainAndAgain) {
  TestNetwork other(1, {.clock = &clock_});
  join_network(vault_, other.address());
  share("a");
  node_.reset();
  pass(days(15));
  for (const size_t sent : {1U, 1U}) {
    const Pending failure = update_and_renew(vault_, network_of(vault_), Settle::what_is_due);
    EXPECT_THAT(failure.value().what(), testing::HasSubstr(name_));
    EXPECT_EQ(sendings_.size(), sent);
  }
  start_node(name_);
  EXPECT_TRUE(sync_sends(vault_));
  EXPECT_EQ(due(), 0U);
}

TEST_F(Renewing, AMailboxOnStockNodesAloneIsDueWithinItsTwoHours) {
  const StockNetwork stock(10);
  leave_network(vault_, name_);
  join_network(vault_, stock.address());
  share("photos", for_bob());
  pass(59min);
  EXPECT_EQ(due(), 0U);
  start_renewer();
  pass(50min, 1);
  EXPECT_EQ(sendings_.size(), 1U);
}

TEST_F(Renewing, AStockNodeThatWasJoinedByNameIsNotExpectedToHoldAnything) {
  const StockNetwork stock(10);
  join_network(vault_, stock.address());
  share("thesis");
  share("photos", for_bob());
  pass(1min);
  EXPECT_FALSE(sync_sends(vault_));
}

TEST_F(Renewing, AMailboxIsKeptOnStockNodesThoughAStrewNodeHasIt) {
  const StockNetwork stock(10);
  join_network(vault_, stock.address());
  share("thesis");
  share("photos", for_bob());
  for (int hour = 0; hour < 2; ++hour) {
    pass(1h);
    EXPECT_EQ(due(), 1U);
    EXPECT_TRUE(sync_sends(vault_));
    EXPECT_EQ(due(), 0U);
  }
  pass(5min);
  EXPECT_TRUE(sync_sends(vault_));
}

TEST_F(Renewing, APublicShareWithNoStrewNodeDoesNotHoldUpAMailbox) {
  share("thesis");
  const StockNetwork stock(10);
  leave_network(vault_, name_);
  node_.reset();
  join_network(vault_, stock.address());
  pass(days(27) + 23h);
  share("photos", for_bob());
  pass(90min);
  EXPECT_EQ(due(), 2U);
  EXPECT_TRUE(Renewal(vault_, network_of(vault_)).send_next());
  EXPECT_EQ(due(), 1U);
}

TEST_F(Renewing, AnotherDeviceDoesNotSendOthersSharesBeforeItsOwn) {
  share_many(2);
  Vault other = world_.join("other");
  store(other, "/new", "x");
  EXPECT_FALSE(share_path(begin_change(other, "sharing"), network_of(other), Path::parse("/new"),
                          {ShareKind::everyone})
                   .pending);
  const RenewalOutlook outlook = renewal_outlook(other, Network(other));
  EXPECT_EQ(outlook.publications, 3U);
  EXPECT_EQ(outlook.due, 2U);
}

TEST_F(Renewing, WhatIsDueIsNotLateBeforeItsTurn) {
  share("a");
  const RenewalOutlook fresh = renewal_outlook(vault_, Network(vault_));
  pass(std::chrono::seconds(fresh.next_turn.value().seconds - clock_.now().seconds - 1));
  EXPECT_EQ(renewal_outlook(vault_, Network(vault_)).past_turn, 0U);
  pass(1s);
  EXPECT_EQ(renewal_outlook(vault_, Network(vault_)).past_turn, 1U);
}

TEST_F(Renewing, ADeviceThatIsBehindBringsNothingBack) {
  const Share thesis = share("thesis");
  const Share photos = share("photos", for_bob());
  pass(days(15));
  Vault other = world_.join("other");
  for (const Unshared& one :
       unshare(begin_change(other, "unsharing"), network_of(other), {thesis, photos}, {}))
    EXPECT_FALSE(one.pending);
  sendings_.clear();
  Renewal renewal(vault_, network_of(vault_));
  renewal.send_due();
  EXPECT_TRUE(renewal.take_need_to_announce());
  EXPECT_THAT(sendings_, testing::IsEmpty());
  EXPECT_FALSE(has_entry(thesis));
}

TEST_F(Renewing, AWithdrawalInTheMiddleOfARenewalNeitherWaitsNorIsUndone) {
  const Share thesis = share("thesis");
  make_all_due(vault_);
  Vault process = world_.open();
  // A posting is dated just before it is sent.
  ClockWithHook hook(clock_, [&] {
    EXPECT_FALSE(unshare(begin_change(process, "unsharing"), network_of(process), {thesis}, {})
                     .at(0)
                     .pending);
    pass(1s);
  });
  Network network({.join = {name_}, .clock = &hook});
  const auto use = [&network](const auto& work) { work(network); };
  EXPECT_FALSE(update_and_renew(vault_, use, Settle::everything));
  EXPECT_GT(network.bytes_published(), 0U);
  EXPECT_FALSE(has_entry(thesis));
  EXPECT_EQ(postings("thesis", name_), 0U);
}

TEST_F(Renewing, AServerSendsEachOnceInTheThirdWeekAndNotAllTogether) {
  share_many(6);
  start_renewer();
  pass(days(21) + 1h, 1);
  ASSERT_EQ(sendings_.size(), 6U);
  EXPECT_GE(sendings_.front(), std::chrono::seconds(days(14)).count());
  EXPECT_GT(sendings_.back() - sendings_.front(), std::chrono::seconds(6h).count());
  EXPECT_EQ(world_.reporter.warnings(), "");
}

TEST_F(Renewing, AServerThatStartsLateRestsBetweenThem) {
  share_many(3);
  pass(days(27));
  start_renewer();
  pass(1h, 1);
  const int64_t first = std::chrono::seconds(days(27)).count();
  EXPECT_THAT(sendings_, testing::ElementsAre(first, first + 10, first + 20));
}

}  // namespace
}  // namespace strew::test
