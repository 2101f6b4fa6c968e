// What an owner's announcements leave in a network of real nodes.

#include "overlay/sharing/finding/finding.h"
#include "overlay/sharing/incoming.h"
#include "overlay/sharing/outgoing.h"
#include "support/network/test_network.h"
#include "support/vaults/test_vault.h"
#include "vault/api/setup.h"

namespace strew::test {
namespace {

class Announcing : public testing::Test {
 protected:
  Announcing() {
    start_named_node("127.0.0.1:0");
    join_network(vault_, name_);
    join_network(vault_, other_.address());
    store(vault_, "/thesis", "on tides");
  }

  void start_named_node(const std::string& address) {
    named_.emplace(dht::PeerOptions{.full = true, .listen = address, .state = scratch_ / "node"});
    name_ = named_->address();
  }
  WithNetwork with_network() {
    return [this](const std::function<void(Network&)>& work) {
      Network network(vault_);
      work(network);
      published_ += network.peer().bytes_published();
    };
  }
  Shared share(const ShareRequest& request) {
    return share_path(begin_change(vault_, "sharing"), with_network(), Path::parse("/thesis"),
                      request);
  }
  Pending update(Settle extent = Settle::what_is_due) {
    return update_shares(vault_, with_network(), extent).pending;
  }
  /// Asks one node alone.
  std::vector<Found> search(const std::string& node) {
    Network network({.join = {node}});
    return find_shares(network, {dht::plan_for_words("thesis")}).shares;
  }
  std::vector<Notification> mailbox_at_named_node() {
    dht::Peer peer({.join = {name_}});
    const Channel channel = Channel::from(bob_, Identity(vault_).id());
    return channel.open_mailbox(dht::get_value(peer, channel.mailbox_address()).value().bytes);
  }

  Scratch scratch_;
  RecordingReporter reporter_;
  const Environment environment_{.reporter = reporter_,
                                 .stretch_cost = {.memory_kib = 8, .passes = 1}};
  Vault vault_ = create_vault(scratch_ / "home", kPassphrase,
                              {{"a", (scratch_ / "a").native() + "?read=folder"}}, 0, environment_);
  const Identity bob_{random_id<Key>()};
  std::optional<dht::Peer> named_;
  std::string name_;
  TestNetwork other_;
  uint64_t published_ = 0;
};

TEST_F(Announcing, IsPendingUntilTheNamedNodesHaveIt) {
  named_.reset();
  const Shared made = share({ShareKind::everyone});
  EXPECT_THAT(made.pending.value().what(), testing::HasSubstr(name_));
  EXPECT_EQ(search(other_.address()).size(), 1U);
  start_named_node(name_);
  EXPECT_FALSE(update());
  EXPECT_EQ(search(name_).size(), 1U);

  named_.reset();
  EXPECT_TRUE(
      unshare(begin_change(vault_, "unsharing"), with_network(), {made.share}, {}).at(0).pending);
  start_named_node(name_);
  EXPECT_EQ(search(name_).size(), 1U);
  EXPECT_FALSE(update());
  EXPECT_EQ(search(name_).size(), 0U);
  EXPECT_TRUE(pending_shares(vault_).empty());
}

TEST_F(Announcing, AnEndWaitsForNoNetworkThatWasLeft) {
  const Share made = share({ShareKind::everyone}).share;
  leave_network(vault_, name_);
  Network none(vault_);
  const auto use = [&none](const auto& work) { work(none); };
  EXPECT_FALSE(unshare(begin_change(vault_, "unsharing"), use, {made}, {}).at(0).pending);
  EXPECT_TRUE(pending_shares(vault_).empty());
}

TEST_F(Announcing, EmptiesAFormerFriendsMailboxOnEveryNamedNodeAndThenLeavesIt) {
  EXPECT_FALSE(share({ShareKind::friends, {add_friend(vault_, "bob", bob_.id())}}).pending);
  named_.reset();
  EXPECT_TRUE(unfriend(vault_, with_network(), bob_.id()));
  start_named_node(name_);
  EXPECT_EQ(mailbox_at_named_node().size(), 1U);
  EXPECT_FALSE(update());
  EXPECT_EQ(mailbox_at_named_node().size(), 0U);

  published_ = 0;
  EXPECT_FALSE(update_and_renew(vault_, with_network(), Settle::everything));
  EXPECT_EQ(published_, 0U);
}

TEST_F(Announcing, WhatDiffersFromTheManifestIsRefused) {
  const Share made = share({ShareKind::everyone}).share;
  const ReceivedShare received(made.ticket, {.folders = {scratch_ / "a"}}, environment_);
  check_as_announced(received, entry_of(made));
  const std::vector<std::function<void(ShareEntry&)>> lies = {
      [](ShareEntry& entry) { entry.name = ".config"; }, [](ShareEntry& entry) { ++entry.size; },
      [](ShareEntry& entry) { entry.is_folder = true; }};
  dht::Peer peer({.join = {name_}});
  for (const auto& lie : lies) {
    ShareEntry entry = entry_of(made);
    lie(entry);
    EXPECT_TRUE(
        fails_with(Fault::corrupt, "announced", [&] { check_as_announced(received, entry); }));
    dht::put_value(peer, write_public_entry(Identity(vault_), made.id, entry));
    Network network({.join = {name_}});
    const Findings findings = find_shares(network, {dht::plan_for_words("thesis")});
    EXPECT_EQ(findings.shares.size(), 0U);
    EXPECT_THAT(findings.left_out.value().what(), testing::HasSubstr("left out 1 result"));
  }
}

TEST_F(Announcing, ANodeThatOnlyListensForCallersIsNoNetworkToPublishOn) {
  Network own_node({.full = true, .listen = "127.0.0.1:0"}, true);
  EXPECT_THAT(own_node.peer_for_callers().address(), testing::StartsWith("127.0.0.1:"));
  EXPECT_TRUE(fails_with(Fault::conflict, "uses no network", [&] {
    share_path(change_as_last_seen(vault_, "sharing"),
               [&](const std::function<void(Network&)>& work) { work(own_node); },
               Path::parse("/thesis"), {ShareKind::everyone});
  }));
}

}  // namespace
}  // namespace strew::test
