// Invitations, and mailboxes on the accounts, with the real programs and real web servers.

#include <csignal>
#include <list>

#include "cloud/address/read_address.h"
#include "dav/program/program.h"
#include "support/servers/loopback.h"
#include "support/servers/servers.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

/// The fixture's own vault is Bob's. Alice has the accounts x, y and z, and x has read access.
class Invitations : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    strew_.set("STREW_ALLOW_LOCAL", "1");
    alice_.set("STREW_ALLOW_LOCAL", "1");
    alice_.ok({"init", "x=" + served("x"), "y=" + at("y").string(), "z=" + at("z").string()});
    write_file(at("Trip/notes.txt"), "day one");
    alice_.ok({"put", "Trip"});
  }

  /// Starts a web server for the account's shared folder, and returns the account's address.
  std::string served(const std::string& account) {
    fs::create_directories(at(account + "/shared"));
    const uint16_t port = ports_.emplace_back().number();
    const std::string host = "127.0.0.1:" + std::to_string(port);
    webs_[account].emplace(
        Command{{"rclone", "serve", "http", "--config", "/dev/null", "--dir-cache-time", "0",
                 "--addr", host, at(account + "/shared")}});
    wait_until([&] { return connect_to_loopback(port).has_value(); });
    return at(account).string() + "?read=http://" + host + "/";
  }

  void start_network() {
    node_.emplace(Command{{fs::path(STREW_PROGRAM).replace_filename("strew-bootstrap"), "--listen",
                           "127.0.0.1:0", "--state", at("node")}});
    wait_until([&] { return !node_->running() || node_->out().ends_with('\n'); });
    network_ = node_->out().substr(node_->out().rfind(' ') + 1);
    network_.pop_back();
    alice_.ok({"network", "join", network_});
  }

  Device new_person(const std::string& name) const {
    Device device = another_device(name);
    device.ok({"init", "only=" + at(name + " account").string()});
    return device;
  }

  Device alices_laptop() const {
    Device laptop = another_device("laptop");
    laptop.ok({"join", "y=" + at("y").string(), "z=" + at("z").string()});
    return laptop;
  }

  std::string invite(const std::string& name) const {
    return alice_.json({"invite", name}).at(0).at("invitation");
  }

  /// Returns the reply.
  std::string befriend_by_hand() const {
    std::string reply = strew_.json({"friend", "add", "alice", invite("bob")}).at(0).at("reply");
    alice_.ok({"friend", "add", "bob", reply});
    return reply;
  }

  std::string share_trip() const {
    return alice_.json({"share", "/Trip", "--with", "bob"}).at(0).at("ref");
  }

  void expect_trip(const Device& device, const std::string& into) const {
    const std::vector<Fields> inbox = device.json({"inbox"});
    ASSERT_THAT(inbox, SizeIs(1));
    device.ok({"fetch", inbox[0].at("ref"), into});
    EXPECT_TRUE(same_tree(at("Trip"), at(into)));
  }

  Device alice_ = another_device("alice");
  std::list<ReservedPort> ports_;
  std::map<std::string, std::optional<Process>> webs_;
  std::optional<Process> node_;
  std::string network_;
};

TEST_F(Invitations, OneMessageIsEnoughOnAnyDeviceAndWorksOnce) {
  start_network();
  const Device laptop = alices_laptop();
  const std::string invitation = alice_.ok({"invite", "bob"});
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip", "--with", "bob"}), 1, {"no answer"}));
  EXPECT_TRUE(has(laptop.json({"invitation", "list"}).at(0), {{"name", "bob"}, {"state", "open"}}));

  // Accepting names the network, so that may be on this machine.
  Device bob = strew_;
  bob.set("STREW_ALLOW_LOCAL", std::nullopt);
  write_file(at("message"), invitation);
  const std::string said = output_of(bob.script("strew friend add alice - <message"));
  EXPECT_THAT(said, HasSubstr("Joined the network '" + network_ + "'"));
  EXPECT_THAT(bob.json({"inbox"}), IsEmpty());
  const Device eve = new_person("eve");
  EXPECT_TRUE(ended(eve.run({"friend", "add", "alice", invitation}), 1, {"by someone else"}));
  EXPECT_THAT(eve.ok({"friend", "list"}) + eve.ok({"network", "list"}), IsEmpty());

  const std::string fingerprint = bob.json({"friend", "list"}).at(0).at("fingerprint");
  EXPECT_THAT(said, HasSubstr(fingerprint));
  EXPECT_TRUE(ended(laptop.run({"share", "/Trip", "--with", "bob"}), 0, {"accepted", fingerprint}));
  EXPECT_THAT(alice_.ok({"friend", "list"}), HasSubstr(fingerprint));
  EXPECT_THAT(alice_.json({"invitation", "list"}), IsEmpty());
  expect_trip(strew_, "got");
  EXPECT_TRUE(ended(bob.run({"friend", "add", "alice", invitation}), 1, {"used already, by you"}));

  // The mailbox on the account does without the node.
  node_.reset();
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip/notes.txt", "--with", "bob"}), 3, {network_}));
  EXPECT_THAT(strew_.json({"inbox"}), SizeIs(2));
}

TEST_F(Invitations, OfSeveralWhoAcceptAtOnceOneBecomesTheFriend) {
  start_network();
  const Device laptop = alices_laptop();
  const Device eve = new_person("eve");
  const Words accept = {"friend", "add", "alice", invite("bob")};
  Process first(strew_.command(accept));
  const int second = eve.run(accept).exit_code;
  EXPECT_LE(first.wait().exit_code + second, 1);
  Process beside(laptop.command({"friend", "list"}));
  alice_.ok({"friend", "list"});
  EXPECT_EQ(beside.wait().exit_code, 0);
  EXPECT_THAT(alice_.json({"friend", "list"}), SizeIs(1));
  EXPECT_EQ(alice_.ok({"friend", "list"}), laptop.ok({"friend", "list"}));
}

TEST_F(Invitations, ACommandAboutFilesTakesTheAnswerButADryRunDoesNot) {
  start_network();
  const Device laptop = alices_laptop();
  strew_.ok({"friend", "add", "alice", invite("bob")});
  EXPECT_EQ(alice_.run({"put", "--dry-run", "Trip"}).err, "");
  // On a busy machine the network may be too slow for one.
  Finished listed;
  wait_until([&] { return !(listed = laptop.run({"ls"})).err.empty(); });
  EXPECT_TRUE(ended(listed, 0, {"'bob' has accepted"}));
  EXPECT_EQ(listed.out, alice_.ok({"ls"}));
  // The closure and the mailbox.
  EXPECT_THAT(files_below(at("x/shared")), SizeIs(2));
  node_.reset();
  EXPECT_THAT(alice_.json({"friend", "list"}), SizeIs(1));
}

TEST_F(Invitations, ADirectShareIsAnnouncedOnTheAccountsWithNoNetworkOrASilentOne) {
  befriend_by_hand();
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip", "--with", "bob", "--direct"}), 0,
                    {"only while this device serves", "local network"}));
  EXPECT_TRUE(has(strew_.json({"inbox"}).at(0), {{"direct", "true"}}));
  start_network();
  node_.reset();
  EXPECT_TRUE(
      ended(alice_.run({"share", "/Trip/notes.txt", "--with", "bob", "--direct"}), 3, {network_}));
  const std::vector<Fields> inbox = strew_.json({"inbox"});
  ASSERT_THAT(inbox, SizeIs(2));
  EXPECT_TRUE(ended(strew_.run({"fetch", inbox[1].at("ref"), "got"}), 1, {"uses " + network_}));
}

TEST_F(Invitations, ARunningServerTakesTheAnswer) {
  start_network();
  strew_.ok({"network", "join", network_});
  serve();
  const std::string invitation = strew_.json({"invite", "alice"}).at(0).at("invitation");
  EXPECT_TRUE(has(alice_.json({"friend", "add", "bob", invitation}).at(0), {{"reply", "null"}}));
  share_trip();
  wait_until(
      [&] { return client_->call("GET", "/shared/alice/Trip/notes.txt").body == "day one"; });
  EXPECT_TRUE(ended(stop(SIGTERM), 0, {"'alice' has accepted"}));
}

TEST_F(Invitations, WithdrawnReplacedAndExpiredOnesAreRefusedOnBothSides) {
  const auto accept = [](const std::string& text) { return Words{"friend", "add", "x", text}; };
  const std::string first = invite("bob");
  const std::string reply = strew_.json(accept(first)).at(0).at("reply");
  const std::string second = invite("Bob");
  EXPECT_TRUE(ended(strew_.run(accept(first)), 1, {"withdrawn"}));
  EXPECT_TRUE(ended(alice_.run(accept(reply)), 1, {"withdrawn"}));
  alice_.ok({"invitation", "withdraw", "bob"});
  EXPECT_TRUE(ended(strew_.run(accept(second)), 1, {"withdrawn"}));
  EXPECT_TRUE(ended(alice_.run({"invitation", "withdraw", "bob"}), 1, {"no invitation"}));

  const std::string brief =
      alice_.json({"invite", "bob", "--expires", "1s"}).at(0).at("invitation");
  wait_until([&] { return alice_.json({"invitation", "list"}).at(0).at("state") == "expired"; });
  EXPECT_TRUE(ended(strew_.run(accept(brief)), 1, {"expired"}));
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip", "--with", "bob"}), 1, {"expired"}));
  EXPECT_TRUE(ended(alice_.run(accept(brief)), 2, {"your own"}));
  EXPECT_TRUE(ended(strew_.run(accept(brief.substr(0, 200))), 2, {"cut short"}));
  EXPECT_TRUE(ended(strew_.run(accept(reply)), 1, {"no invitation of yours"}));
  EXPECT_TRUE(ended(alice_.run({"invite", "bob", "--expires", "0"}), 2, {"at least a second"}));
  EXPECT_THAT(alice_.json({"friend", "list"}), IsEmpty());
}

TEST_F(Invitations, ASilentNetworkLeavesAReplyAndHoldsUpNoOtherCommand) {
  start_network();
  const std::string invitation = invite("bob");
  node_.reset();
  for (const Words& words : {Words{"ls"}, {"mkdir", "/new"}, {"shares"}}) {
    const Finished finished = alice_.run(words);
    EXPECT_EQ(finished.exit_code, 0);
    EXPECT_EQ(finished.err, "");
  }
  const Finished accepted = strew_.run({"friend", "add", "alice", invitation});
  EXPECT_TRUE(ended(accepted, 0, {"was not sent", network_}));
  alice_.ok({"network", "leave", network_});
  alice_.ok({"friend", "add", "bob", accepted.out});
  EXPECT_THAT(alice_.json({"friend", "list"}), SizeIs(1));
}

TEST_F(Invitations, WithNoNetworkEverythingGoesThroughTheAccounts) {
  const std::string invitation = invite("bob");
  Device eve = new_person("eve");
  eve.set("STREW_ALLOW_LOCAL", "1");
  const std::string too_late = eve.ok({"friend", "add", "alice", invitation});
  const std::string reply = strew_.ok({"friend", "add", "alice", invitation});
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip", "--with", "bob"}), 1, {"their reply"}));
  alice_.ok({"friend", "add", "bob", reply});
  EXPECT_TRUE(ended(alice_.run({"friend", "add", "bob", reply}), 1, {"used already"}));
  EXPECT_TRUE(ended(alice_.run({"friend", "add", "eve", too_late}), 1, {"by someone else"}));
  EXPECT_TRUE(ended(eve.run({"friend", "add", "alice", invitation}), 1, {"by someone else"}));

  const std::string ref = share_trip();
  for (const Words& upkeep : {Words{"gc"}, {"check", "--read-data"}, {"repair"}, {"sync"}}) {
    alice_.ok(upkeep);
  }
  EXPECT_TRUE(ended(eve.run({"inbox"}), 1, {"your answer did not count", "by someone else"}));
  Device careful = strew_;
  careful.set("STREW_ALLOW_LOCAL", std::nullopt);
  EXPECT_TRUE(ended(careful.run({"inbox"}), 1, {"--allow-local"}));
  expect_trip(strew_, "got");
  serve();
  write_file(at("Trip/notes.txt"), "day two");
  alice_.ok({"put", "Trip"});
  wait_until(
      [&] { return client_->call("GET", "/shared/alice/Trip/notes.txt").body == "day two"; });

  alice_.ok({"unshare", "/Trip"});
  EXPECT_THAT(strew_.json({"inbox"}), IsEmpty());
  EXPECT_TRUE(ended(strew_.run({"fetch", ref, "late"}), 1, {"no longer"}));
  share_trip();
  expect_trip(strew_, "again");
  alice_.ok({"friend", "remove", "bob"});
  EXPECT_THAT(files_below(at("x/shared")), IsEmpty());
  const Finished removed = strew_.run({"inbox"});
  EXPECT_TRUE(ended(removed, 0, {"keeps no mailbox for you"}));
  EXPECT_EQ(removed.out, "");
}

TEST_F(Invitations, APlaceOutOfReachIsNeverAnEmptyInbox) {
  befriend_by_hand();
  webs_.at("x").reset();
  EXPECT_TRUE(ended(strew_.run({"inbox"}), 1, {"'alice'", "127.0.0.1"}));

  // One friend who is heard does not speak for another.
  const Device carol = another_device("carol");
  carol.ok({"init", "c=" + served("carol's")});
  carol.ok(
      {"friend", "add", "bob", strew_.ok({"friend", "add", "carol", carol.ok({"invite", "bob"})})});
  EXPECT_TRUE(ended(strew_.run({"inbox"}), 3, {"'alice'"}));
  serve();
  EXPECT_EQ(client_->status("PROPFIND", "/shared/alice/", {"Depth: 1"}), 503);
  EXPECT_EQ(client_->status("PROPFIND", "/shared/carol/", {"Depth: 1"}), 207);
}

TEST_F(Invitations, AMailboxThatCannotBeWrittenOrDeletedIsPending) {
  alice_.ok({"account", "set", "y", served("y")});
  befriend_by_hand();
  fs::rename(at("y"), at("y.away"));
  EXPECT_TRUE(ended(alice_.run({"share", "/Trip", "--with", "bob"}), 3, {"mailbox", "'y'"}));
  EXPECT_TRUE(has(alice_.json({"shares"}).at(0), {{"pending", "true"}}));
  fs::rename(at("y.away"), at("y"));
  const Device laptop = alices_laptop();
  laptop.ok({"sync"});
  alice_.ok({"unshare", "/Trip"});

  // It now lies in a former place too.
  alice_.ok({"account", "set", "y", at("y").string()});
  fs::rename(at("y"), at("y.away"));
  EXPECT_TRUE(ended(alice_.run({"friend", "remove", "bob"}), 3, {"mailbox of a removed friend"}));
  EXPECT_THAT(files_below(at("x/shared")), IsEmpty());
  EXPECT_TRUE(ended(alice_.run({"sync"}), 3, {"strew account forget y"}));
  fs::rename(at("y.away"), at("y"));
  laptop.ok({"sync"});
  EXPECT_THAT(files_below(at("y/shared")), IsEmpty());
  alice_.ok({"sync"});
}

TEST_F(Invitations, AFriendAndTheirOtherDevicesFollowAChangeOfReadAccess) {
  befriend_by_hand();
  share_trip();
  alice_.ok({"account", "set", "y", served("y")});
  alice_.ok({"account", "set", "x", at("x").string()});
  expect_trip(strew_, "forwarded");
  webs_.at("x").reset();
  Device other = join_elsewhere();
  other.set("STREW_ALLOW_LOCAL", "1");
  expect_trip(other, "elsewhere");
  alice_.ok({"account", "remove", "x"});
  EXPECT_THAT(files_below(at("x/shared")), IsEmpty());
  alice_.ok({"friend", "remove", "bob"});
  EXPECT_THAT(files_below(at("y/shared")), IsEmpty());
}

TEST_F(Invitations, FriendsByIdLearnThePlacesFromTheNetworkAndThenDoWithout) {
  start_network();
  strew_.ok({"network", "join", network_});
  strew_.ok({"friend", "add", "alice", alice_.ok({"id"})});
  alice_.ok({"friend", "add", "bob", strew_.ok({"id"})});
  alice_.ok({"share", "/Trip/notes.txt", "--with", "bob"});
  EXPECT_THAT(strew_.json({"inbox"}), SizeIs(1));
  for (const Device& one : {alice_, strew_}) one.ok({"network", "leave", network_});
  alice_.ok({"unshare", "/Trip/notes.txt"});
  share_trip();
  expect_trip(strew_, "got");
}

TEST_F(Invitations, MailboxesAreReadWithALoginOnWebdavAndOnS3) {
  ApacheServer apache({.tls = true});
  SwiftServer swift;
  for (const AccountSpec& spec :
       {apache.account_with_reader("dav", "login"), swift.account_with_reader("s3", true)}) {
    Device owner = another_device(spec.name);
    owner.set(read_secret_variable(spec.name), spec.read_secret);
    owner.ok(owner.with_accounts({"init"}, {spec}));
    owner.ok({"put", "Trip"});
    const std::string reply = strew_.ok({"friend", "add", spec.name, owner.ok({"invite", "bob"})});
    owner.ok({"friend", "add", "bob", reply});
    Words inbox = {"inbox"};
    if (const auto file = parse_address(spec.url).ca_file) inbox = {"inbox", "--share-ca", *file};
    owner.ok({"share", "/Trip", "--with", "bob"});
    EXPECT_THAT(strew_.json(inbox), SizeIs(1));
    owner.ok({"friend", "remove", "bob"});
    EXPECT_THAT(strew_.json(inbox), IsEmpty());
    strew_.ok({"friend", "remove", spec.name});
  }
}

TEST_F(Invitations, ASyncedFolderOfPicturesCarriesMailboxesToo) {
  alice_.ok({"account", "add", "p=" + at("p").string() + "?read=folder&accepts=png"});
  alice_.ok({"account", "set", "x", at("x").string()});
  befriend_by_hand();
  share_trip();
  for (const fs::path& file : files_below(at("p/shared"))) EXPECT_EQ(file.extension(), ".png");
  EXPECT_TRUE(ended(strew_.run({"inbox"}), 1, {"--folder"}));
  EXPECT_THAT(strew_.json({"inbox", "--folder", "p/shared"}), SizeIs(1));
  expect_trip(strew_, "got");

  // Some other friend's folder does not say that this one's mailbox is gone.
  fs::create_directory(at("another"));
  fs::rename(at("p"), at("p.away"));
  EXPECT_TRUE(ended(strew_.run({"inbox", "--folder", "another"}), 1, {"synced folders"}));
  fs::rename(at("p.away"), at("p"));
  alice_.ok({"unshare", "/Trip"});
  EXPECT_THAT(strew_.json({"inbox"}), IsEmpty());
  alice_.ok({"friend", "remove", "bob"});
  EXPECT_THAT(files_below(at("p/shared")), IsEmpty());
}

}  // namespace
}  // namespace strew::test
