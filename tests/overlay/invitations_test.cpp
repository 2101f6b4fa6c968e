// Invitations and mailboxes on the accounts, where a test needs a clock, a race or a forgery.

#include <thread>

#include "base/record.h"
#include "crypto/checked_text.h"
#include "overlay/sharing/answers.h"
#include "overlay/sharing/befriending.h"
#include "overlay/sharing/incoming.h"
#include "overlay/sharing/outgoing.h"
#include "support/network/test_network.h"
#include "support/vaults/test_vault.h"
#include "vault/api/accounts.h"
#include "vault/api/records.h"
#include "vault/api/setup.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;
using Names = std::vector<std::string>;

/// The machine's clock, set forward or back.
class ShiftedClock final : public Clock {
 public:
  Timestamp now() const override {
    const Timestamp real = system_clock().now();
    return {real.seconds + shift.load().count(), real.nanoseconds};
  }
  Instant instant() const override { return system_clock().instant(); }
  void sleep(std::chrono::milliseconds time, const std::stop_token& stop) override {
    system_clock().sleep(time, stop);
  }

  std::atomic<std::chrono::seconds> shift{};
};

/// Alice's one account has read access, as a folder that everyone has a synced copy of.
class Inviting : public testing::Test {
 protected:
  Inviting() { store(alice_, "/thesis", "on tides"); }

  Vault person(const std::string& name, const std::string& options = "") {
    Vault vault = create_vault(scratch_ / (name + " home"), kPassphrase,
                               {{"a", (scratch_ / name).native() + options}}, 0, environment_);
    vault.refresh();
    return vault;
  }
  Vault second_device(const std::string& name = "second") {
    return join_vault(scratch_ / name, kPassphrase, alice_.accounts(), false, environment_);
  }
  static WithNetwork network_of(const Vault& vault) {
    return [&vault](const std::function<void(Network&)>& work) {
      Network network(vault);
      work(network);
    };
  }
  SentInvitation invite_bob() {
    return invite(alice_, network_of(alice_), "bob", kInvitationLife, reporter_);
  }
  Befriended add(Vault& vault, const std::string& name, const std::string& text) {
    Befriended result = befriend(vault, network_of(vault), name, parse_introduction(text), synced_);
    vault.commit();
    return result;
  }
  void befriend_by_hand() {
    add(alice_, "bob", add(bob_, "alice", invite_bob().text).reply.value());
  }
  static Pending settle(Vault& vault) {
    return update_shares(vault, network_of(vault), Settle::what_is_due).pending;
  }
  static Share share_thesis(Vault& vault) {
    const Shared made =
        share_path(begin_change(vault, "sharing"), network_of(vault), Path::parse("/thesis"),
                   {ShareKind::friends, list_friends(vault)});
    EXPECT_FALSE(made.pending) << made.pending->what();
    return made.share;
  }
  /// The names in Bob's inbox, and then the problems.
  Names inbox(dht::PeerOptions options, const ReceiveOptions& receive) {
    Network network(std::move(options));
    const Friend alice = get_friend(bob_, "alice");
    const std::vector<InboxProblem> problems = poll_mailboxes(bob_, network, {alice}, receive);
    Names said;
    for (const InboxItem& item : known_shares(bob_, alice)) said.push_back(item.entry.name);
    for (const InboxProblem& problem : problems) said.emplace_back(problem.error.what());
    return said;
  }
  fs::path mailbox_in(const fs::path& shared) const {
    return shared / Channel::to(Identity(alice_), Identity(bob_).id()).mailbox_name().hex();
  }

  Scratch scratch_;
  RecordingReporter reporter_;
  ShiftedClock clock_;
  const Environment environment_{
      .reporter = reporter_, .clock = clock_, .stretch_cost = {.memory_kib = 8, .passes = 1}};
  const ReceiveOptions synced_{.folders = {scratch_ / "alice"}};
  Vault alice_ = person("alice", "?read=folder");
  Vault bob_ = person("bob");
};

TEST_F(Inviting, WhatIsCutChangedOrSignedByAnotherIsRefused) {
  const TestNetwork network;
  join_network(alice_, network.address());
  const std::string text = invite_bob().text;
  const Invitation real = parse_invitation(text);
  EXPECT_EQ(real.networks, Names{network.address()});
  const InvitationKeys keys(real.inviter, real.secret);
  const std::string reply = format_reply({keys.id(), keys.seal_answer(Identity(bob_), {})});
  for (const std::string& whole : {text, reply}) {
    const std::string pasted =
        "\u201C" + whole.substr(0, 9) + "\u200B" + whole.substr(9) + "\u201D";
    EXPECT_EQ(parse_introduction(pasted).index(), parse_introduction(whole).index());
    for (size_t i = 0; i < whole.size(); i += 7) {
      EXPECT_TRUE(fails_with(Fault::invalid, "", [&] { parse_introduction(whole.substr(0, i)); }));
    }
  }
  // The checksum is right each time, as a forger's would be.
  const Bytes bytes = parse_checked("strew-invite-", text).value();
  for (size_t i = 1; i < bytes.size(); ++i) {
    Bytes changed = bytes;
    changed[i] ^= 1;
    EXPECT_TRUE(fails_with(Fault::invalid, "forged",
                           [&] { parse_invitation(format_checked("strew-invite-", changed)); }));
  }
  EXPECT_TRUE(fails_with(Fault::invalid, "inviter's signature",
                         [&] { parse_invitation(format_invitation(Identity(bob_), real)); }));
  EXPECT_TRUE(fails_with(Fault::newer_format, "later version",
                         [] { parse_introduction(format_checked("strew-invite-", "\x02more")); }));

  const InvitationKeys guessed(real.inviter, random_id<Key>());
  const Bytes answer = guessed.seal_answer(Identity(bob_), {});
  EXPECT_TRUE(fails_with(Fault::invalid, "forged", [&] {
    add(alice_, "bob", format_reply({keys.id(), answer}));
  }));
  EXPECT_TRUE(fails_with(Fault::missing, "no invitation of yours", [&] {
    add(alice_, "bob", format_reply({guessed.id(), answer}));
  }));
  EXPECT_TRUE(list_friends(alice_).empty());
}

TEST_F(Inviting, OthersWhoHaveTheInvitationCanNeitherReadAnAnswerNorCloseIt) {
  const Invitation real = parse_invitation(invite_bob().text);
  const InvitationKeys keys(real.inviter, real.secret);
  const Identity eve(random_id<Key>());
  const Bytes answer = keys.seal_answer(Identity(bob_), {1, {{.url = "https://h/s"}}});
  EXPECT_TRUE(fails_with(Fault::corrupt, "does not open", [&] { keys.open_answer(eve, answer); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "not the inviter's",
                         [&] { keys.open_closure(keys.seal_closure(eve, {})); }));
}

TEST_F(Inviting, RubbishInPlaceOfAnAnswerNeitherUsesItUpNorMakesAFriend) {
  const TestNetwork network;
  join_network(alice_, network.address());
  const SentInvitation sent = invite_bob();
  dht::put_value(*network.client(),
                 InvitationKeys(Identity(alice_).id(), sent.secret).write_answer(noise(300)));
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_THAT(reporter_.warnings(), testing::HasSubstr("refused an answer"));
  EXPECT_FALSE(add(bob_, "alice", sent.text).reply);
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_EQ(get_friend(alice_, "bob").id, Identity(bob_).id());
  EXPECT_FALSE(awaits_answers(alice_));
}

TEST_F(Inviting, AnAnswerThatIsFoundLateWaitsForTheUser) {
  const TestNetwork network;
  join_network(alice_, network.address());
  const std::string text = invite_bob().text;
  add(bob_, "alice", text);
  clock_.shift = kInvitationLife + std::chrono::minutes(1);
  Vault carol = person("carol");
  EXPECT_TRUE(fails_with(Fault::conflict, "expired", [&] { add(carol, "alice", text); }));
  EXPECT_TRUE(list_networks(carol).empty());

  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_TRUE(fails_with(Fault::missing, "confirm", [&] { get_friend(alice_, "bob"); }));
  const std::string id = format_id(Identity(bob_).id());
  EXPECT_THAT(reporter_.warnings(), testing::HasSubstr(id));
  EXPECT_TRUE(was_told_places(alice_, add(alice_, "bob", id).added.id));
  EXPECT_TRUE(invitations_for(alice_, "bob").empty());
}

TEST_F(Inviting, ADeviceThatSleptPastTheExpiryUndoesNothing) {
  const TestNetwork network;
  join_network(alice_, network.address());
  const SentInvitation sent = invite_bob();
  Vault sleeper = second_device();
  add(bob_, "alice", sent.text);
  collect_answers(alice_, network_of(alice_), reporter_);
  clock_.shift = 2 * kInvitationLife;
  collect_answers(sleeper, network_of(sleeper), reporter_);
  EXPECT_EQ(find_invitation(sleeper, sent.id).value().state, SentInvitation::State::used);
  EXPECT_EQ(reporter_.warnings(), "");
}

TEST_F(Inviting, AnotherInvitationTellsAFriendOfNewPlaces) {
  befriend_by_hand();
  set_account(bob_, {"a", (scratch_ / "bob").native() + "?read=folder"});
  const ShareRequest request{ShareKind::friends, list_friends(bob_)};
  EXPECT_TRUE(depends_on_network(bob_, request));
  const SentInvitation sent = invite(bob_, network_of(bob_), "alice", kInvitationLife, reporter_);
  add(bob_, "alice", add(alice_, "bob", sent.text).reply.value());
  EXPECT_FALSE(depends_on_network(bob_, request));
  EXPECT_EQ(places_to_poll(alice_, get_friend(alice_, "bob")), mailbox_places(bob_));
}

TEST_F(Inviting, AnOldInvitationLeavesNothingBehind) {
  befriend_by_hand();
  EXPECT_FALSE(settle(alice_));
  const auto objects = [this] {
    return std::distance(fs::directory_iterator(scratch_ / "alice/shared"), {});
  };
  EXPECT_EQ(objects(), 2);
  clock_.shift = std::chrono::days(40);
  EXPECT_FALSE(settle(alice_));
  EXPECT_EQ(objects(), 1);
  invite(alice_, network_of(alice_), "carol", kInvitationLife, reporter_);
  EXPECT_EQ(sent_invitations(alice_).size(), 1U);
}

TEST_F(Inviting, AStrangerCannotTakeAFriendsName) {
  befriend_by_hand();
  Vault eve = person("eve");
  const std::string reply = add(eve, "alice", invite_bob().text).reply.value();
  EXPECT_TRUE(fails_with(Fault::exists, "another id", [&] { add(alice_, "bob", reply); }));
  EXPECT_EQ(get_friend(alice_, "bob").id, Identity(bob_).id());
}

TEST_F(Inviting, WhoeverWasStoppedAfterSendingTheAnswerCanAcceptAgain) {
  const TestNetwork network;
  join_network(alice_, network.address());
  const SentInvitation sent = invite_bob();
  const InvitationKeys keys(Identity(alice_).id(), sent.secret);
  dht::put_value(*network.client(), keys.write_answer(keys.seal_answer(Identity(bob_), {})));
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_EQ(add(bob_, "alice", sent.text).joined, Names{network.address()});
  EXPECT_TRUE(fails_with(Fault::conflict, "by you", [&] { add(bob_, "alice", sent.text); }));
}

TEST_F(Inviting, RemovingAFriendEndsAnInvitationThatWouldBringThemBack) {
  befriend_by_hand();
  const std::string reply = add(bob_, "alice", invite_bob().text).reply.value();
  EXPECT_FALSE(unfriend(alice_, network_of(alice_), Identity(bob_).id()));
  EXPECT_TRUE(fails_with(Fault::conflict, "withdrawn", [&] { add(alice_, "bob", reply); }));
  EXPECT_TRUE(list_friends(alice_).empty());
}

TEST_F(Inviting, AMailboxThatIsWrittenAgainAfterItsRemovalIsDeleted) {
  befriend_by_hand();
  share_thesis(alice_);
  const fs::path mailbox = mailbox_in(scratch_ / "alice/shared");
  const Bytes stale = contents_of(mailbox);
  EXPECT_FALSE(unfriend(alice_, network_of(alice_), Identity(bob_).id()));
  write_file(mailbox, stale);
  EXPECT_FALSE(update_shares(alice_, network_of(alice_), Settle::everything).pending);
  EXPECT_FALSE(fs::exists(mailbox));
}

TEST_F(Inviting, WhoeverLosesARaceIsToldAtTheNextLookUntilAnotherInvitation) {
  const TestNetwork network;
  const dht::PeerOptions dht{.join = {network.address()}};
  join_network(alice_, network.address());
  const SentInvitation sent = invite_bob();
  EXPECT_FALSE(add(bob_, "alice", sent.text).reply);
  EXPECT_EQ(inbox(dht, {}), Names());
  // Eve had looked before Bob wrote.
  const InvitationKeys keys(Identity(alice_).id(), sent.secret);
  const Identity eve(random_id<Key>());
  dht::put_value(*network.client(), keys.write_answer(keys.seal_answer(eve, {})));
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_TRUE(fails_with(Fault::conflict, "by someone else", [&] { inbox(dht, {}); }));
  EXPECT_TRUE(fails_with(Fault::conflict, "by someone else", [&] { inbox({}, synced_); }));

  EXPECT_FALSE(unfriend(alice_, network_of(alice_), eve.id()));
  add(bob_, "alice", invite_bob().text);
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_EQ(inbox(dht, {}), Names());
}

TEST_F(Inviting, AnUnrelatedNetworkDoesNotHideThatThePlacesAreBarred) {
  befriend_by_hand();
  EXPECT_FALSE(settle(alice_));
  const TestNetwork network;
  const dht::PeerOptions dht{.join = {network.address()}};
  EXPECT_EQ(inbox(dht, synced_), Names());
  EXPECT_TRUE(fails_with(Fault::denied, "synced copy", [&] { inbox(dht, {}); }));
}

TEST_F(Inviting, TwoDevicesThatTakeTwoRepliesAtOnceMakeOneFriend) {
  Vault second = second_device();
  for (int round = 0; round < 6; ++round) {
    const std::string name = "friend " + std::to_string(round);
    const SentInvitation sent =
        invite(alice_, network_of(alice_), name, kInvitationLife, reporter_);
    second.refresh();
    const InvitationKeys keys(Identity(alice_).id(), sent.secret);
    std::atomic<int> successes = 0;
    const auto take = [&](Vault& vault) {
      const Identity other(random_id<Key>());
      try {
        take_reply(vault, network_of(vault), name, {keys.id(), keys.seal_answer(other, {})});
        ++successes;
      } catch (const Error& error) {
        EXPECT_THAT(error.what(), testing::HasSubstr("used already, by someone else"));
      }
    };
    // In the first round the second device comes late, but has not merged.
    if (round == 0) take(alice_);
    {
      const std::jthread beside([&] { take(second); });
      if (round > 0) take(alice_);
    }
    EXPECT_EQ(successes, 1);
    for (Vault* vault : {&alice_, &second}) {
      vault->refresh();
      EXPECT_EQ(friend_records(*vault).size(), round + 1U);
    }
  }
}

TEST_F(Inviting, TheClaimsOfDevicesThatStoppedAreTakenUp) {
  const SentInvitation sent = invite_bob();
  const std::vector people = {Identity(bob_).id(), Identity(random_id<Key>()).id()};
  const auto claim = [&](const PersonId& who, const DeviceId& device) {
    const Bytes record = RecordWriter().bytes("bob").id(who).bytes(DatedPlaces().encode()).finish();
    change_records(alice_, [&] {
      return RecordChanges{
          .kept = {{Kept::claims, Bytes(sent.id.view()).append(device.view()), record}}};
    });
  };
  // The stopped device may have made its friend, so even the lesser id gives way to it.
  claim(std::ranges::min(people), alice_.device());
  claim(std::ranges::max(people), random_id<DeviceId>());
  clock_.shift = 2 * kInvitationLife;
  collect_answers(alice_, network_of(alice_), reporter_);
  EXPECT_EQ(get_friend(alice_, "bob").id, std::ranges::max(people));
}

TEST_F(Inviting, TheNewestMailboxWinsFromEitherPlaceAndAnOlderOneIsRefused) {
  befriend_by_hand();
  const TestNetwork network;
  const dht::PeerOptions dht{.join = {network.address()}};
  join_network(alice_, network.address());
  const Share first = share_thesis(alice_);
  const fs::path mailbox = mailbox_in(scratch_ / "alice/shared");
  const Bytes with_thesis = contents_of(mailbox);
  EXPECT_THAT(with_thesis, testing::Not(testing::HasSubstr("thesis")));
  EXPECT_EQ(inbox(dht, {}), Names{"thesis"});
  EXPECT_EQ(inbox({}, synced_), Names{"thesis"});

  // Only the accounts hear of its end.
  leave_network(alice_, network.address());
  EXPECT_FALSE(
      unshare(begin_change(alice_, "unsharing"), network_of(alice_), {first}, {}).at(0).pending);
  const Bytes emptied = contents_of(mailbox);
  EXPECT_EQ(inbox(dht, synced_), Names());
  EXPECT_THAT(inbox(dht, {}), testing::ElementsAre(testing::HasSubstr("older mailbox")));
  write_file(mailbox, with_thesis);
  EXPECT_THAT(inbox({}, synced_), testing::ElementsAre(testing::HasSubstr("older mailbox")));
  write_file(mailbox, emptied.substr(0, emptied.size() - 1) + char(emptied.back() ^ 1));
  EXPECT_THAT(inbox({}, synced_), testing::ElementsAre(testing::HasSubstr("does not open")));

  // Only the network hears of the next share.
  join_network(alice_, network.address());
  share_thesis(alice_);
  write_file(mailbox, emptied);
  EXPECT_EQ(inbox(dht, synced_), Names{"thesis"});
}

TEST_F(Inviting, ADeviceWhoseClockIsBehindStillWritesTheNewerMailbox) {
  befriend_by_hand();
  const Share made = share_thesis(alice_);
  EXPECT_EQ(inbox({}, synced_), Names{"thesis"});
  Vault second = second_device();
  clock_.shift = -std::chrono::hours(5);
  EXPECT_FALSE(
      unshare(begin_change(second, "unsharing"), network_of(second), {made}, {}).at(0).pending);
  EXPECT_EQ(inbox({}, synced_), Names());
}

TEST_F(Inviting, AFormerFolderForwardsForFourWeeks) {
  befriend_by_hand();
  share_thesis(alice_);
  const fs::path moved = scratch_ / "moved";
  set_account(alice_,
              {"a", (scratch_ / "alice").native() + "?read=folder&shared=" + moved.native()});
  EXPECT_FALSE(settle(alice_));
  EXPECT_EQ(contents_of(mailbox_in(scratch_ / "alice/shared")), contents_of(mailbox_in(moved)));
  clock_.shift = kForwardingTime + std::chrono::minutes(1);
  EXPECT_FALSE(settle(alice_));
  EXPECT_TRUE(fs::is_empty(scratch_ / "alice/shared"));
  EXPECT_EQ(inbox({}, {.folders = {moved}}), Names{"thesis"});
}

}  // namespace
}  // namespace strew::test
