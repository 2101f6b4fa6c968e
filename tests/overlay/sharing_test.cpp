// Identities, the records of sharing, and what a recipient makes of a mailbox.

#include "base/record.h"
#include "crypto/agreement.h"
#include "crypto/checked_text.h"
#include "overlay/search/search.h"
#include "overlay/sharing/incoming.h"
#include "support/common/keys.h"
#include "support/network/test_network.h"
#include "support/vaults/test_vault.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

Identity person(char seed) { return Identity(Key::from_bytes(Bytes(Key::kSize, seed))); }

ShareEntry entry(const Bytes& name, char id = 1, uint32_t revision = 1) {
  return {.ticket = {.share = ShareId::from_bytes(Bytes(ShareId::kSize, id)),
                     .revision = revision,
                     .key = random_id<Key>(),
                     .hash = sha256(name),
                     .sources = {{.url = "https://files.example/shared"}}},
          .name = name,
          .size = 1234,
          .files = 1};
}

TEST(Agreement, GivesTheValuesOfRfc7748AndRefusesALowOrderPoint) {
  const Key alice = *parse_key("77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a");
  const auto bob =
      *AgreementKey::parse_hex("de9edb7d7b7dc1b4d35b61c2ece435373f8343c85b78674dadfc7e146f882b4f");
  EXPECT_EQ(agreement_key_of(alice).hex(),
            "8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a");
  EXPECT_EQ(to_hex(agree(alice, bob)->view()),
            "4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742");
  EXPECT_FALSE(agree(alice, AgreementKey()));
}

TEST(Ids, AreThoseThatTheFormatSpecifies) {
  EXPECT_EQ(format_id(person(1).id()),
            "strew-id-af57jt72nqe6ud2st7u2t3x6b44sdrbkas4ysp34ps5qvyacm6nw"
            "xti62nhsqgwwwhs7jlqmvnxefpqsnv3o5liwfayhzss5nv4suurcooyrdn55");
  EXPECT_EQ(Channel::to(person(1), person(2).id()).mailbox_address().key.hex(),
            "27ec1691a8613cd00484fb4780246b95049075398c5aaf104fd81878b589c88f");
}

TEST(Ids, SurviveCaseBlanksQuotesAndWrapping) {
  const std::string text = format_id(person(1).id());
  std::string upper = text;
  std::ranges::transform(text, upper.begin(), [](char c) { return std::toupper(c); });
  for (const std::string& spelling :
       {text, upper, " \t" + text + "\r\n", "\u201c" + text + "\u201d.",
        text.substr(0, 70) + "\n  " + text.substr(70)}) {
    EXPECT_EQ(parse_id(spelling), person(1).id()) << spelling;
  }
}

TEST(Ids, AndReferencesAreRefusedWithAnyLetterWrongOrMissing) {
  const ShareId share = entry("a").ticket.share;
  const FriendsReference for_friends{fingerprint_of(person(1).id()), share};
  const PublicReference for_all{person(1).signer().public_key(), share};
  const auto expect_exact = [](const std::string& text, const auto& parse, const auto& value) {
    EXPECT_TRUE(parse(text) == value);
    for (size_t i = 0; i < text.size(); ++i) {
      std::string wrong = text;
      wrong[i] = wrong[i] == 'b' ? 'c' : 'b';
      EXPECT_TRUE(fails_with(Fault::invalid, "", [&] { parse(wrong); })) << wrong;
      EXPECT_TRUE(fails_with(Fault::invalid, "", [&] { parse(text.substr(0, i)); })) << i;
    }
  };
  expect_exact(format_id(person(1).id()), parse_id, person(1).id());
  expect_exact(format_reference(for_friends), parse_reference, Reference(for_friends));
  expect_exact(format_reference(for_all), parse_reference, Reference(for_all));
  EXPECT_TRUE(fails_with(Fault::newer_format, "later version",
                         [] { parse_id(format_checked("strew-id-", "\x02more")); }));
}

TEST(Channels, AreForOnePairAndOneDirection) {
  const Identity alice = person(1);
  const Identity bob = person(2);
  const Identity carol = person(3);
  const Channel sending = Channel::to(alice, bob.id());
  const Channel receiving = Channel::from(bob, alice.id());
  const ShareEntry shared = entry("a secret name");
  const Notification notification = sending.notification_of(shared);
  const Bytes mailbox = sending.seal_mailbox({notification});
  const Bytes sealed = sending.write_entry(shared).bytes;

  EXPECT_EQ(sending.mailbox_address().key, receiving.mailbox_address().key);
  EXPECT_THAT(receiving.open_mailbox(mailbox), ElementsAre(notification));
  EXPECT_EQ(receiving.open_entry(notification, sealed), shared);
  EXPECT_THAT(sealed, Not(HasSubstr("secret name")));
  for (const Channel& other : {Channel::from(carol, alice.id()), Channel::from(alice, bob.id())}) {
    EXPECT_NE(other.mailbox_address().key, sending.mailbox_address().key);
    EXPECT_TRUE(fails_with(Fault::corrupt, "does not open", [&] { other.open_mailbox(mailbox); }));
    EXPECT_TRUE(fails_with(Fault::corrupt, "", [&] { other.open_entry(notification, sealed); }));
  }
}

TEST(Channels, RefuseWhatIsForgedAlteredOrOversized) {
  const Identity alice = person(1);
  const Identity bob = person(2);
  const Channel sending = Channel::to(alice, bob.id());
  const Channel receiving = Channel::from(bob, alice.id());
  const ShareEntry shared = entry("name");
  const Notification notification = sending.notification_of(shared);

  // Bob has the pair's secret, but not Alice's signing key.
  EXPECT_TRUE(fails_with(Fault::corrupt, "forged",
                         [&] { receiving.open_mailbox(receiving.seal_mailbox({notification})); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "forged", [&] {
    receiving.open_entry(notification, receiving.write_entry(shared).bytes);
  }));
  const Bytes sealed = sending.write_entry(shared).bytes;
  for (size_t i = 0; i < sealed.size(); ++i) {
    Bytes altered = sealed;
    altered[i] ^= 1;
    EXPECT_THROW(receiving.open_entry(notification, altered), Error) << i;
    EXPECT_THROW(receiving.open_entry(notification, sealed.substr(0, i)), Error) << i;
  }

  std::vector<Notification> many(kMostSharesPerFriend);
  for (Notification& line : many) line = {random_id<ShareId>(), notification.seal};
  EXPECT_EQ(receiving.open_mailbox(sending.seal_mailbox(many)), many);
  many.push_back(notification);
  EXPECT_TRUE(fails_with(Fault::corrupt, "more than 1000",
                         [&] { receiving.open_mailbox(sending.seal_mailbox(many)); }));
  EXPECT_TRUE(fails_with(Fault::newer_format, "later version",
                         [&] { receiving.open_mailbox(RecordWriter().number(2).finish()); }));
}

TEST(ShareRecords, HoldOnlyNamesThatAreFileNames) {
  const PersonId id = person(1).id();
  for (const Bytes& name :
       {Bytes(), Bytes("."), Bytes(".."), Bytes("/etc"), Bytes("a/../b"), Bytes("a\0b", 3)}) {
    EXPECT_TRUE(fails_with(Fault::corrupt, "not a file name",
                           [&] { ShareEntry::decode(entry(name).encode()); }));
    EXPECT_TRUE(fails_with(Fault::corrupt, "not a file name", [&] {
      Card::decode(signing_key_of(id), Card{id, name}.encode());
    }));
  }
}

TEST(ShareRecords, ACardAlwaysFitsAndIsCutBetweenCharacters) {
  const PersonId id = person(1).id();
  std::string text;
  for (int i = 0; i < 300; ++i) {
    text += "\u00e9";
    const Bytes payload = Card{id, text, text, true, INT64_MAX}.encode();
    const Card card = Card::decode(signing_key_of(id), payload);
    EXPECT_LE(payload.size(), dht::kMostPayloadBytes);
    EXPECT_EQ(card.publisher, id);
    EXPECT_TRUE(card.name == text || card.name.ends_with("\u00e9\u2026")) << card.name;
  }
}

TEST(Friends, MergeAcrossDevicesAndStayRemoved) {
  World world;
  Vault first = world.create();
  add_friend(first, "Bob", person(2).id());
  first.commit();
  Vault second = world.join("second");
  EXPECT_EQ(Identity(second).id(), Identity(first).id());

  remove_friend(first, get_friend(first, "bOB").id);
  add_friend(first, "sam", person(3).id());
  add_friend(second, "Sam", person(4).id());
  for (Vault* vault : {&first, &second, &first}) {
    vault->refresh();
    vault->commit();
  }
  for (const Vault* vault : {&first, &second}) {
    const std::vector<Friend> friends = list_friends(*vault);
    ASSERT_EQ(friends.size(), 2U);
    EXPECT_EQ(friends[0].name, "Sam-" + fingerprint_of(person(4).id()).hex().substr(0, 8));
    EXPECT_EQ(get_friend(*vault, friends[1].name).id, person(3).id());
  }
  const auto weak = PersonId::from_bytes(Bytes(32, 1) + Bytes(32, 0));
  EXPECT_TRUE(fails_with(Fault::invalid, "nothing secret", [&] { add_friend(first, "w", weak); }));
}

/// Alice writes to the mailbox of a vault by hand.
class Mailboxes : public testing::Test {
 protected:
  void send(TestNetwork& network, const std::vector<ShareEntry>& entries) const {
    const std::unique_ptr<dht::Peer> peer = network.client();
    std::vector<Notification> notifications;
    for (const ShareEntry& one : entries) {
      dht::put_value(*peer, channel_.write_entry(one));
      notifications.push_back(channel_.notification_of(one));
    }
    dht::put_value(*peer, channel_.write_mailbox(channel_.seal_mailbox(notifications)));
  }

  /// The names in the inbox, and then the problems.
  std::vector<std::string> poll(const TestNetwork& network) {
    Network client({.join = {network.address()}});
    const std::vector<InboxProblem> problems = poll_mailboxes(vault_, client, {friend_}, {});
    std::vector<std::string> said;
    for (const InboxItem& item : known_shares(vault_, friend_)) said.push_back(item.entry.name);
    for (const InboxProblem& problem : problems) said.emplace_back(problem.error.what());
    return said;
  }

  World world_;
  Vault vault_ = world_.create();
  Identity alice_ = person(1);
  Friend friend_ = add_friend(vault_, "alice", alice_.id());
  Channel channel_ = Channel::to(alice_, Identity(vault_).id());
  TestNetwork network_;
};

TEST_F(Mailboxes, AnOlderOneBringsNothingBack) {
  TestNetwork behind;
  const ShareEntry kept = entry("kept", 1);
  send(behind, {kept, entry("unshared", 2)});
  EXPECT_THAT(poll(behind), ElementsAre("kept", "unshared"));
  send(network_, {kept});
  EXPECT_THAT(poll(network_), ElementsAre("kept"));
  EXPECT_THAT(poll(behind), ElementsAre("kept", HasSubstr("older mailbox")));
  EXPECT_THAT(poll(TestNetwork()), ElementsAre("kept"));
}

TEST_F(Mailboxes, AnOlderEntryIsRefusedAndTheOthersArrive) {
  const ShareEntry newer = entry("newer", 1, 2);
  send(network_, {newer, entry("other", 2)});
  dht::put_value(*network_.client(), channel_.write_entry(entry("older", 1, 1)));
  EXPECT_THAT(poll(network_), ElementsAre("other", HasSubstr("not the one")));
  dht::put_value(*network_.client(), channel_.write_entry(newer));
  EXPECT_THAT(poll(network_), ElementsAre("newer", "other"));
}

TEST_F(Mailboxes, RubbishIsNamedAndChangesNothing) {
  EXPECT_THAT(poll(network_), IsEmpty());
  send(network_, {entry("kept")});
  EXPECT_THAT(poll(network_), ElementsAre("kept"));
  dht::put_value(*network_.client(),
                 channel_.write_mailbox(RecordWriter().number(1).bytes(noise(5000)).finish()));
  EXPECT_THAT(poll(network_), ElementsAre("kept", HasSubstr("does not open")));
}

}  // namespace
}  // namespace strew::test
