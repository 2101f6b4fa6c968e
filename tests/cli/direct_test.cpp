// Direct shares between the real programs, on loopback.

#include <csignal>

#include "dav/program/program.h"

#include "trees.h"

namespace strew::test {
namespace {

/// The fixture's own vault is Bob's. None of Alice's accounts has read access.
class DirectSharing : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    owner_.ok(owner_.with_accounts({"init"}, folders("xyz")));
    write_file(at("Trip/notes.txt"), "day one");
    write_file(at("Trip/film/clip.bin"), clip_);
    owner_.ok({"put", "Trip"});
    guest_.set("STREW_PASSPHRASE", std::nullopt);
    guest_.set("STREW_ALLOW_LOCAL", "1");
  }

  void meet_on_a_network() {
    node_.emplace(Command{{fs::path(STREW_PROGRAM).replace_filename("strew-bootstrap"), "--listen",
                           "127.0.0.1:0", "--state", at("node")}});
    wait_until([&] { return !node_->running() || node_->out().ends_with('\n'); });
    network_ = line_of(node_->out().substr(node_->out().rfind(' ') + 1));
    for (const Device& one : {owner_, strew_}) one.ok({"network", "join", network_});
    owner_.ok({"friend", "add", "bob", strew_.ok({"id"})});
    strew_.ok({"friend", "add", "alice", owner_.ok({"id"})});
  }

  void go_online(const Device& device, Words flags = {}) {
    flags.insert(flags.begin(), {"--json", "serve", "--listen", "127.0.0.1:0"});
    sending_.emplace(device.command(flags));
    wait_until([&] { return !sending_->running() || sending_->out().ends_with('\n'); });
    ASSERT_TRUE(sending_->running()) << sending_->err();
  }
  void go_offline() {
    sending_->signal(SIGTERM);
    EXPECT_TRUE(ended(sending_->wait(), 0));
  }

  static std::string line_of(const std::string& text) { return text.substr(0, text.find('\n')); }
  std::string share(Words words) const {
    words.insert(words.begin(), "share");
    return line_of(owner_.ok(words));
  }
  void give_read_access() { owner_.ok({"account", "set", "x", at("x").string() + "?read=folder"}); }

  const Bytes clip_ = noise(6 * kMiB);
  Device owner_ = another_device("alice");
  Device guest_ = another_device("no vault");
  std::optional<Process> node_;
  std::optional<Process> sending_;
  std::string network_;
};

TEST_F(DirectSharing, AShareIsListedTakenInPartAndKeptAsItChanges) {
  meet_on_a_network();
  const std::string reference = share({"/Trip", "--with", "bob"});
  EXPECT_TRUE(ended(strew_.run({"fetch", reference, "--into", "/mine"}), 1, {"online"}));
  go_online(owner_, {"--dht-listen", "127.0.0.1:0"});
  EXPECT_EQ(strew_.ok({"fetch", reference, "--list", "-R"}), "/film\n/film/clip.bin\n/notes.txt\n");
  strew_.ok({"fetch", reference, "film", "--only", "/film"});
  EXPECT_TRUE(same_tree(at("Trip/film"), at("film")));
  strew_.ok({"fetch", reference, "--into", "/mine"});
  strew_.ok({"get", "/mine", "back"});
  EXPECT_TRUE(same_tree(at("Trip"), at("back")));

  write_file(at("Trip/notes.txt"), "day two");
  owner_.ok({"put", "Trip"});
  EXPECT_TRUE(ended(strew_.run({"fetch", reference, "--into", "/mine"}), 3, {"/mine/notes.txt"}));
  EXPECT_TRUE(has(strew_.json({"fetch", reference, "--into", "/mine", "--force"}).at(0),
                  {{"files", "1"}, {"unchanged", "1"}}));
  EXPECT_EQ(strew_.ok({"cat", "/mine/notes.txt"}), "day two");
}

TEST_F(DirectSharing, FriendsLinksAndPublicSharesComeFromTheOwnerWhileOnline) {
  meet_on_a_network();
  const Finished shared = owner_.run({"share", "/Trip", "--with", "bob"});
  EXPECT_TRUE(ended(shared, 0, {"only while `strew serve` runs", "each other's IP address"}));
  const std::string reference = line_of(shared.out);
  const std::string link = share({"/Trip", "--link"});
  const std::string published = share({"/Trip/film/clip.bin", "--public"});
  for (const Fields& one : owner_.json({"shares"}))
    EXPECT_TRUE(has(one, {{"direct", "true"}, {"pending", "false"}}));
  EXPECT_TRUE(has(strew_.json({"inbox"}).at(0), {{"name", "Trip"}, {"direct", "true"}}));
  EXPECT_TRUE(ended(strew_.run({"fetch", reference, "early"}), 1, {"online"}));
  EXPECT_FALSE(fs::exists(at("early")));

  go_online(owner_);
  EXPECT_TRUE(ended(strew_.run({"fetch", reference, "bobs"}), 0,
                    {"must be online", "each other's IP address"}));
  EXPECT_TRUE(same_tree(at("Trip"), at("bobs")));
  EXPECT_TRUE(ended(guest_.run({"fetch", link, "guests"}), 0, {network_}));
  EXPECT_TRUE(same_tree(at("Trip"), at("guests")));
  guest_.ok({"fetch", "--network", network_, published, "clip"});
  EXPECT_TRUE(contents_of(at("clip")) == clip_);
  EXPECT_EQ(guest_.json({"search", "--network", network_, "--like", "clip"}).at(0).at("ref"),
            published);

  guest_.set("STREW_ALLOW_LOCAL", std::nullopt);
  EXPECT_TRUE(ended(guest_.run({"fetch", link, "refused"}), 1, {"--allow-local"}));
  guest_.set("STREW_ALLOW_LOCAL", "1");
  EXPECT_TRUE(ended(owner_.run({"unshare", link}), 0));
  EXPECT_TRUE(ended(guest_.run({"fetch", link, "late"}), 1, {"taken back"}));
  owner_.ok({"unshare", "/Trip"});
  owner_.ok({"unshare", published});
  EXPECT_TRUE(ended(guest_.run({"fetch", link, "late"}), 1, {"taken back, or has changed"}));
}

TEST_F(DirectSharing, AnyOfTheOwnersDevicesSendsItAndTheDriveReadsRanges) {
  meet_on_a_network();
  Device laptop = another_device("laptop");
  laptop.ok(laptop.with_accounts({"join"}, folders("xyz")));
  share({"/Trip", "--with", "bob"});
  go_online(laptop);
  serve();
  const std::string clip = "/shared/alice/Trip/film/clip.bin";
  wait_until([&] { return client_->status("HEAD", clip) == 200; });
  const Answer part = client_->call("GET", clip, {"Range: bytes=2000000-2000099"});
  EXPECT_EQ(part.status, 206);
  EXPECT_EQ(part.body, clip_.substr(2'000'000, 100));

  write_file(at("Trip/notes.txt"), "day two");
  owner_.ok({"put", "Trip"});
  wait_until(
      [&] { return client_->call("GET", "/shared/alice/Trip/notes.txt").body == "day two"; });
  go_offline();
  EXPECT_EQ(client_->status("GET", clip, {"Range: bytes=5000000-5000099"}), 503);
  EXPECT_THAT(client_->list("/shared/alice/"), testing::ElementsAre("/shared/alice/Trip/"));
}

TEST_F(DirectSharing, EachKindBecomesACopyUnderTheSameReference) {
  meet_on_a_network();
  const Words references = {share({"/Trip", "--with", "bob"}), share({"/Trip", "--link"}),
                            share({"/Trip", "--public"})};
  EXPECT_TRUE(ended(owner_.run({"share", references[1], "--copy"}), 1, {"read access"}));
  give_read_access();
  EXPECT_TRUE(ended(owner_.run({"share", "/Trip", "--copy"}), 1, {"several direct shares"}));
  EXPECT_EQ(share({"/Trip", "--with", "bob"}), references[0]);
  EXPECT_EQ(share({references[1], "--copy"}), references[1]);
  EXPECT_EQ(share({"/Trip", "--public"}), references[2]);
  EXPECT_TRUE(ended(owner_.run({"share", references[1], "--copy"}), 1, {"a copy already"}));
  EXPECT_TRUE(
      ended(owner_.run({"share", "/Trip", "--with", "bob", "--direct"}), 1, {"a copy already"}));

  strew_.set("STREW_ALLOW_LOCAL", "1");
  for (size_t i = 0; i < references.size(); ++i) {
    EXPECT_TRUE(has(owner_.json({"shares"}).at(i), {{"ref", references[i]}, {"direct", "false"}}));
    const fs::path out = at("copy " + std::to_string(i));
    strew_.ok({"fetch", references[i], out, "--folder", at("x/shared")});
    EXPECT_TRUE(same_tree(at("Trip"), out));
  }

  // The link follows its copy to another account.
  owner_.ok({"account", "set", "y", at("y").string() + "?read=folder"});
  EXPECT_TRUE(has(owner_.json({"account", "set", "x", at("x")}).at(0), {{"failed_shares", "0"}}));
  guest_.ok({"fetch", references[1], "moved", "--folder", at("y/shared")});
  EXPECT_TRUE(same_tree(at("Trip"), at("moved")));
  owner_.ok({"unshare", references[1]});
  EXPECT_TRUE(ended(guest_.run({"fetch", references[1], "late", "--folder", at("y/shared")}), 1,
                    {"taken back"}));
}

TEST_F(DirectSharing, WithNoNetworkALinkLeadsToTheDeviceThatMadeIt) {
  go_online(owner_, {"--dht-listen", "127.0.0.1:0"});
  const std::string address = json_lines(sending_->out()).at(0).at("dht");
  go_offline();
  const Finished shared = owner_.run({"share", "/Trip", "--link"});
  EXPECT_TRUE(ended(shared, 0, {"had no network", address}));
  EXPECT_TRUE(ended(guest_.run({"fetch", line_of(shared.out), "early"}), 1, {"offline"}));

  go_online(owner_);
  guest_.ok({"fetch", line_of(shared.out), "got"});
  EXPECT_TRUE(same_tree(at("Trip"), at("got")));

  go_offline();
  give_read_access();
  share({"/Trip", "--copy"});
  go_online(owner_);
  guest_.ok({"fetch", line_of(shared.out), "copy", "--folder", at("x/shared")});
  EXPECT_TRUE(same_tree(at("Trip"), at("copy")));
}

TEST_F(DirectSharing, ARunningServeSendsAShareAsSoonAsItIsMade) {
  // This leaves the own node on loopback.
  go_online(owner_, {"--dht-listen", "127.0.0.1:0"});
  go_offline();
  go_online(owner_);
  const std::string link = share({"/Trip/notes.txt", "--link"});
  guest_.ok({"fetch", link, "alone"});
  EXPECT_EQ(contents_of(at("alone")), "day one");
  owner_.ok({"unshare", link});

  meet_on_a_network();
  const std::string reference = share({"/Trip/notes.txt", "--with", "bob"});
  strew_.ok({"fetch", reference, "joined"});
  EXPECT_EQ(contents_of(at("joined")), "day one");
}

TEST_F(DirectSharing, AnOpenShareIsNotCalledOnANetworkThatWasLeft) {
  meet_on_a_network();
  share({"/Trip", "--with", "bob"});
  go_online(owner_);
  serve();
  const std::string notes = "/shared/alice/Trip/notes.txt";
  wait_until([&] { return client_->status("GET", notes) == 200; });
  strew_.ok({"network", "leave", network_});
  EXPECT_EQ(client_->status("GET", "/shared/alice/Trip/film/clip.bin", {"Range: bytes=0-99"}), 503);
}

TEST_F(DirectSharing, TheOwnerIsToldWhenNobodyCanCall) {
  meet_on_a_network();
  share({"/Trip", "--with", "bob"});
  const Finished idle = owner_.run({"status"});
  EXPECT_TRUE(ended(idle, 0));
  EXPECT_THAT(idle.out, testing::HasSubstr("1 direct share cannot be fetched"));

  // Bob's peer is a node too, which a caller that knows only the named one would not find.
  serve();
  go_online(owner_);
  wait_until(
      [&] { return client_->call("GET", "/shared/alice/Trip/notes.txt").body == "day one"; });
  EXPECT_THAT(owner_.ok({"status"}), testing::Not(testing::HasSubstr("direct share")));
  node_.reset();
  wait_until(
      [&] { return owner_.run({"status"}).out.find("offering direct shares") != Bytes::npos; });
}

TEST_F(DirectSharing, ThreeCommandsShareEvenIfTheInvitationComesInASentence) {
  meet_on_a_network();
  const Device carol = another_device("carol");
  carol.ok({"init", "only=" + at("carol account").string()});
  const std::string invitation = line_of(owner_.ok({"invite", "carol"}));
  carol.ok({"friend", "add", "alice", "Hi! Here it is: " + invitation + ". See you"});
  const std::string reference = share({"/Trip", "--with", "carol"});
  go_online(owner_);
  carol.ok({"fetch", reference, "got"});
  EXPECT_TRUE(same_tree(at("Trip"), at("got")));
}

TEST_F(DirectSharing, DirectCanBeChosenDespiteReadAccess) {
  meet_on_a_network();
  give_read_access();
  EXPECT_TRUE(
      has(owner_.json({"share", "/Trip", "--link", "--direct"}).at(0), {{"direct", "true"}}));
  EXPECT_LT(bytes_below(at("x/shared")), kKiB) << "only a mailbox lies there";
  EXPECT_TRUE(ended(owner_.run({"check"}), 0));
  EXPECT_TRUE(ended(owner_.run({"sync"}), 0));
  EXPECT_TRUE(has(owner_.json({"shares"}).at(0), {{"direct", "true"}}));
}

}  // namespace
}  // namespace strew::test
