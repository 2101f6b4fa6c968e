// Sharing between vaults, with the real programs and a real web server.

#include <csignal>

#include "dav/program/program.h"
#include "support/network/endless_node.h"
#include "support/servers/loopback.h"
#include "support/servers/servers.h"
#include "terminal.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using testing::SizeIs;
using testing::UnorderedElementsAre;

std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

Words column(const std::vector<Fields>& lines, const std::string& field) {
  Words values;
  for (const Fields& line : lines) values.push_back(line.at(field));
  return values;
}

/// The fixture's own vault is Bob's. Alice has two accounts with read access, out of three: "x"
/// on a web server and "y" as a synced folder.
class Sharing : public Program {
 protected:
  void SetUp() override {
    Program::SetUp();
    strew_.set("STREW_ALLOW_LOCAL", "1");
    start_node("127.0.0.1:0");
    fs::create_directories(at("x/shared"));
    const std::string host = "127.0.0.1:" + std::to_string(web_port_.number());
    web_.emplace(Command{{"rclone", "serve", "http", "--config", "/dev/null", "--dir-cache-time",
                          "0", "--addr", host, at("x/shared")}});
    wait_until([&] { return connect_to_loopback(web_port_.number()).has_value(); });
    alice_.ok({"init", "x=" + at("x").string() + "?read=http://" + host + "/",
               "y=" + at("y").string() + "?read=folder", "z=" + at("z").string()});
    write_file(at("Trip/notes.txt"), "day one");
    write_file(at("Trip/film/clip.bin"), clip_);
    alice_.ok({"put", "Trip"});
  }

  void start_node(const std::string& address) {
    node_.emplace(Command{{fs::path(STREW_PROGRAM).replace_filename("strew-bootstrap"), "--listen",
                           address, "--state", at("node")}});
    wait_until([&] { return !node_->running() || node_->out().ends_with('\n'); });
    network_ = first_line(node_->out().substr(node_->out().rfind(' ') + 1));
  }

  void befriend(const Device& device, const std::string& name) {
    alice_.ok({"friend", "add", name, device.ok({"id"})});
    device.ok({"friend", "add", "alice", alice_.ok({"id"})});
    for (const Device& one : {alice_, device}) one.ok({"network", "join", network_});
  }

  Device new_vault(const std::string& name) const {
    Device device = another_device(name);
    device.set("STREW_ALLOW_LOCAL", "1");
    device.ok({"init", "only=" + at(name + " account").string()});
    return device;
  }

  Device stranger() const {
    Device device = another_device("no vault");
    device.set("STREW_PASSPHRASE", std::nullopt);
    return device;
  }

  std::string share(Words words) const {
    words.insert(words.begin(), "share");
    return first_line(alice_.ok(words));
  }

  const Bytes clip_ = noise(3 * kMiB);
  Device alice_ = another_device("alice");
  ReservedPort web_port_;
  std::optional<Process> web_;
  std::optional<Process> node_;
  std::string network_;
};

TEST_F(Sharing, AShareArrivesFollowsChangesAndIsTakenBackFromOneThenAll) {
  const Device carol = new_vault("carol");
  befriend(strew_, "bob");
  befriend(carol, "carol");
  const std::string ref = share({"/Trip", "--with", "bob"});
  EXPECT_THAT(carol.json({"inbox"}), IsEmpty());
  EXPECT_TRUE(ended(carol.run({"fetch", ref, "stolen"}), 1, {"does not share that with you"}));
  EXPECT_EQ(share({"/Trip", "--with", "Carol"}), ref);

  // The node is all that they have in common, and it may restart.
  node_.reset();
  start_node(network_);
  const std::vector<Fields> inbox = strew_.json({"inbox"});
  ASSERT_THAT(inbox, SizeIs(1));
  EXPECT_TRUE(has(inbox[0], {{"ref", ref},
                             {"from", "alice"},
                             {"name", "Trip"},
                             {"size", std::to_string(clip_.size() + 7)}}));
  strew_.ok({"fetch", ref, "got"});
  EXPECT_TRUE(same_tree(at("Trip"), at("got")));

  alice_.ok({"mv", "/Trip/notes.txt", "/Trip/diary.txt"});
  alice_.ok({"unshare", "/Trip", "--with", "bob"});
  EXPECT_THAT(strew_.json({"inbox"}), IsEmpty());
  EXPECT_TRUE(ended(strew_.run({"fetch", ref, "again"}), 1, {"no longer"}));
  carol.ok({"fetch", ref, "carol's/"});
  EXPECT_EQ(contents_of(at("carol's/Trip/diary.txt")), "day one");

  alice_.ok({"friend", "remove", "carol"});
  EXPECT_THAT(carol.json({"inbox"}), IsEmpty());
  EXPECT_THAT(alice_.json({"shares"}), IsEmpty());
  EXPECT_THAT(files_below(at("x/shared")), SizeIs(1)) << "Bob's mailbox";
  alice_.ok({"friend", "remove", "bob"});
  EXPECT_THAT(files_below(at("x/shared")), IsEmpty());
  EXPECT_THAT(files_below(at("y/shared")), IsEmpty());
}

TEST_F(Sharing, OnlyFriendsSharesShowAndAnyDeviceOfTheOwnerCanEndThem) {
  befriend(strew_, "bob");
  const std::string ref = share({"/Trip/notes.txt", "--with", "bob"});
  strew_.ok({"friend", "remove", "alice"});
  EXPECT_THAT(strew_.json({"inbox"}), IsEmpty());
  EXPECT_TRUE(ended(strew_.run({"fetch", ref, "got"}), 1, {"not your friend"}));

  const Device recovered = another_device("recovered");
  recovered.ok({"join", "y=" + at("y").string() + "?read=folder", "z=" + at("z").string()});
  strew_.ok({"friend", "add", "al", recovered.ok({"id"})});
  recovered.ok({"share", "/Trip/film", "--with", "bob"});
  EXPECT_THAT(column(strew_.json({"inbox"}), "name"), ElementsAre("notes.txt", "film"));
  recovered.ok({"unshare", ref});
  alice_.ok({"sync"});
  EXPECT_THAT(column(strew_.json({"inbox"}), "name"), ElementsAre("film"));
}

TEST_F(Sharing, ALinkNeedsNeitherVaultNorNetwork) {
  node_.reset();
  const std::string link = share({"/Trip", "--link"});
  EXPECT_TRUE(ended(stranger().run({"fetch", link, "got"}), 1, {"--allow-local"}));
  stranger().ok({"fetch", "--allow-local", link, "got"});
  EXPECT_TRUE(same_tree(at("Trip"), at("got")));
  EXPECT_TRUE(ended(stranger().run({"fetch", link.substr(0, link.size() - 9), "x"}), 2));

  web_.reset();
  strew_.ok({"fetch", link, "synced", "--folder", "y/shared"});
  strew_.ok({"fetch", link, "remembered"});
  EXPECT_TRUE(same_tree(at("Trip"), at("remembered")));
  EXPECT_THAT(column(alice_.json({"shares"}), "ref"), ElementsAre(link));
  alice_.ok({"unshare", link});
  EXPECT_TRUE(ended(strew_.run({"fetch", link, "late"}), 1));
  EXPECT_FALSE(fs::exists(at("late")));
}

TEST_F(Sharing, APublicShareIsFoundUntilItIsWithdrawnEvenIfThatMustWait) {
  alice_.ok({"network", "join", network_});
  const std::string ref =
      share({"/Trip", "--public", "--tag", "Ísland", "--description", "Glaciers \x1b[2J by bus"});
  const auto search = [&](Words words) {
    words.insert(words.begin(), {"search", "--network", network_});
    return stranger().json(words);
  };
  const std::vector<Fields> hits = search({"glacires", "ISLAND"});
  ASSERT_THAT(hits, SizeIs(1));
  EXPECT_TRUE(has(hits[0], {{"ref", ref},
                            {"name", "Trip"},
                            {"words", "2"},
                            {"publisher", first_line(alice_.ok({"id"}))}}));
  EXPECT_THAT(alice_.ok({"search", "trap"}), HasSubstr("Glaciers \\x1b[2J"));
  write_file(at("alike"), clip_.substr(0, clip_.size() * 4 / 5) + noise(clip_.size() / 5, 2));
  write_file(at("unlike"), noise(kMiB, 3));
  EXPECT_THAT(column(search({"--like", "alike"}), "ref"), ElementsAre(ref));
  EXPECT_THAT(search({"--like", "unlike"}), IsEmpty());
  const Words fetch = {"fetch", "--allow-local", "--network", network_, ref, "got"};
  stranger().ok(fetch);
  EXPECT_TRUE(same_tree(at("Trip"), at("got")));

  node_.reset();
  EXPECT_TRUE(ended(alice_.run({"unshare", "/Trip"}), 3, {"strew sync"}));
  EXPECT_THAT(files_below(at("x/shared")), IsEmpty());
  start_node(network_);
  EXPECT_THAT(search({"trip"}), SizeIs(1));
  alice_.ok({"sync"});
  EXPECT_THAT(search({"trip", "island", "glaciers"}), IsEmpty());
  EXPECT_THAT(search({"--like", "alike"}), IsEmpty());
  EXPECT_TRUE(ended(stranger().run(fetch), 1, {"taken that share back"}));
}

TEST_F(Sharing, AnEndIsListedAsPendingWhileAnAccountIsAway) {
  share({"/Trip", "--link"});
  fs::rename(at("y"), at("y.away"));
  for (int run = 0; run < 2; ++run) {
    const Finished unshared = alice_.run({"unshare", "/Trip"});
    EXPECT_TRUE(ended(unshared, 3, {"may still be read", "'y'"}));
    EXPECT_THAT(unshared.out + unshared.err, Not(HasSubstr("is deleted")));
  }
  EXPECT_TRUE(has(alice_.json({"shares"}).at(0),
                  {{"path", "/Trip"}, {"ended", "true"}, {"pending", "true"}}));
  EXPECT_TRUE(ended(alice_.run({"sync"}), 3, {"may still be read"}));
  fs::rename(at("y.away"), at("y"));
  EXPECT_THAT(alice_.run({"status", "--json"}).out, HasSubstr(R"("kind":"share")"));
  alice_.ok({"sync"});
  EXPECT_THAT(alice_.ok({"status", "--json"}), Not(HasSubstr(R"("kind":"share")")));
  EXPECT_THAT(alice_.json({"shares"}), IsEmpty());
  EXPECT_THAT(files_below(at("y/shared")), IsEmpty());
}

TEST_F(Sharing, AFormerSharedFolderThatIsGoneIsForgotten) {
  share({"/Trip", "--link"});
  fs::remove_all(at("y"));
  alice_.ok({"account", "remove", "y"});
  EXPECT_TRUE(ended(alice_.run({"unshare", "/Trip"}), 3, {"strew account forget y"}));
  alice_.ok({"account", "forget", "y"});
  EXPECT_THAT(alice_.json({"shares"}), IsEmpty());
}

TEST_F(Sharing, AFriendFollowsARenameAndLosesTheShareToAShred) {
  befriend(strew_, "bob");
  const std::string ref = share({"/Trip", "--with", "bob"});
  alice_.ok({"mv", "/Trip", "/Journey"});
  alice_.ok({"mkdir", "/Trip"});
  strew_.ok({"fetch", ref, "got/"});
  EXPECT_TRUE(same_tree(at("Trip"), at("got/Journey")));
  alice_.ok({"shred", "-r", "--yes", "/Journey"});
  alice_.ok({"put", "Trip", "/Journey"});
  EXPECT_THAT(strew_.json({"inbox"}), IsEmpty());
  EXPECT_THAT(alice_.json({"shares"}), IsEmpty());
}

TEST_F(Sharing, AShredInASharedFolderIsPendingUntilFriendsHaveWordOfIt) {
  befriend(strew_, "bob");
  const std::string ref = share({"/Trip", "--with", "bob"});
  EXPECT_TRUE(
      has(alice_.json({"shred", "-r", "--yes", "/Trip/film"}).at(0), {{"pending", "false"}}));
  alice_.ok({"cp", "/Trip/notes.txt", "/Trip/stays.txt"});
  node_.reset();
  const Finished shred = alice_.run({"shred", "--json", "--yes", "/Trip/notes.txt"});
  EXPECT_TRUE(ended(shred, 3, {"'/Trip' is pending", "unable to open it", "strew sync"}));
  EXPECT_TRUE(has(json_lines(shred.out).at(0), {{"pending", "true"}}));
  start_node(network_);
  alice_.ok({"sync"});
  strew_.ok({"fetch", ref, "got"});
  EXPECT_THAT(files_below(at("got")), SizeIs(1));
}

TEST_F(Sharing, ASearchShowsOnlyTheBestWithALimit) {
  alice_.ok({"network", "join", network_});
  share({"/Trip/notes.txt", "--public", "--tag", "island"});
  const std::string best = share({"/Trip/film", "--public", "--tag", "island"});
  EXPECT_THAT(alice_.json({"search", "island", "film"}), SizeIs(2));
  EXPECT_THAT(column(alice_.json({"search", "island", "film", "--limit", "1"}), "ref"),
              ElementsAre(best));
}

TEST_F(Sharing, AHitNamesTheFileThatFetchTakesUnlessItsPublisherIsBlocked) {
  alice_.ok({"network", "join", network_});
  const Finished made = alice_.run({"share", "/Trip", "--public", "--tag", "north"});
  EXPECT_TRUE(ended(made, 0, {"which makes those of 2 files public"}));
  const Device bob = new_vault("bob");
  bob.ok({"network", "join", network_});
  const Fields hit = bob.json({"search", "clip", "--type", ".BIN", "--min-size", "3M"}).at(0);
  EXPECT_TRUE(has(hit, {{"matches/0/path", "/film/clip.bin"}, {"tags/0", "north"}}));
  EXPECT_THAT(bob.ok({"search", "clip"}),
              HasSubstr("    tags: north\n    in it: /film/clip.bin  3.0 MiB\n    by " +
                        hit.at("fingerprint") + ", " + hit.at("created").substr(0, 10)));
  bob.ok({"fetch", hit.at("ref"), "got", "--only", hit.at("matches/0/path")});
  EXPECT_TRUE(contents_of(at("got")) == clip_);
  EXPECT_THAT(bob.json({"search", "clip", "--max-size", "1M"}), IsEmpty());
  EXPECT_TRUE(ended(bob.run({"search", "clip", "--type", "vidoe"}), 2, {"not a type"}));

  bob.ok({"publisher", "block", hit.at("fingerprint")});
  const Device laptop = another_device("bob's laptop");
  laptop.ok({"join", "only=" + at("bob account").string()});
  EXPECT_THAT(laptop.json({"search", "clip"}), IsEmpty());
  EXPECT_EQ(laptop.ok({"publisher", "list"}), hit.at("fingerprint") + "\n");
  laptop.ok({"publisher", "unblock", hit.at("publisher")});
  EXPECT_THAT(laptop.json({"search", "clip"}), SizeIs(1));
  EXPECT_TRUE(ended(laptop.run({"publisher", "unblock", hit.at("ref")}), 1, {"is not blocked"}));
  EXPECT_TRUE(ended(laptop.run({"publisher", "block", "nobody"}), 2, {"names no publisher"}));
  EXPECT_TRUE(ended(alice_.run({"publisher", "block", hit.at("ref")}), 2, {"is you"}));
}

TEST_F(Sharing, ASearchThatIsCutShortShowsItsHitsAndExitsWith3) {
  alice_.ok({"network", "join", network_});
  std::string words;
  for (int i = 0; i < 130; ++i) words += "tide" + std::to_string(i) + " ";
  const std::string ref = share({"/Trip/notes.txt", "--public", "--description", words});
  const Finished search = alice_.run({"search", "tide"});
  EXPECT_TRUE(ended(search, 3, {"cut short, as over 128 published words are like 'tide'"}));
  EXPECT_THAT(search.out, HasSubstr(ref));
}

TEST_F(Sharing, ATerminalShowsHitsWhileTheSearchGoesOn) {
  alice_.ok({"network", "join", network_});
  const std::string ref = share({"/Trip/notes.txt", "--public"});
  const dht::EndlessNode endless(dht::set_target(dht::Space::word, "moon"),
                                 std::chrono::milliseconds(100));
  Terminal terminal;
  Process search(terminal.attach(stranger().script("strew search notes moon >&2 --network " +
                                                   network_ + " --network " + endless.address())));
  terminal.await(ref);
  EXPECT_THAT(terminal.screen(), Not(HasSubstr("cut short")));
  EXPECT_TRUE(search.running());
}

TEST_F(Sharing, APrivateAuthorityIsTrustedOnlyIfNamed) {
  ApacheServer apache({.tls = true});
  const AccountSpec spec = apache.account_with_reader("a", "public");
  Device owner = another_device("owner");
  owner.set("STREW_SECRET_A", spec.secret);
  owner.ok({"init", "a=" + spec.url});
  owner.ok({"put", "Trip/notes.txt"});
  const std::string link = first_line(owner.ok({"share", "/notes.txt", "--link"}));
  EXPECT_TRUE(ended(strew_.run({"fetch", link, "got"}), 1, {"certificate"}));
  strew_.ok({"fetch", link, "got", "--share-ca", parse_address(spec.url).ca_file.value()});
  EXPECT_EQ(contents_of(at("got")), "day one");
}

TEST_F(Sharing, AShredNamesTheSharesBeforeItAsks) {
  share({"/Trip", "--link"});
  Terminal terminal;
  Process process(terminal.attach(alice_.command({"shred", "/Trip/notes.txt"})));
  terminal.answer("Shred? [y/N] ", "\n");
  EXPECT_EQ(process.wait().exit_code, 1);
  EXPECT_THAT(terminal.screen(), testing::ContainsRegex("These shares end.*\n  /Trip"));
  EXPECT_THAT(alice_.json({"shares"}), SizeIs(1));
}

TEST_F(Sharing, TheDriveShowsFriendsSharesAndServeKeepsThemUpToDate) {
  befriend(strew_, "bob");
  serve({"--dht-listen", "127.0.0.1:0"});
  EXPECT_THAT(client_->list("/shared/"), ElementsAre("/shared/alice/"));
  share({"/Trip", "--with", "bob"});
  share({"/Trip/notes.txt", "--with", "bob"});
  wait_until([&] { return client_->list("/shared/alice/").size() == 2; });
  EXPECT_THAT(client_->list("/shared/alice/Trip/"),
              UnorderedElementsAre("/shared/alice/Trip/film/", "/shared/alice/Trip/notes.txt"));
  const Answer part =
      client_->call("GET", "/shared/alice/Trip/film/clip.bin", {"Range: bytes=2000000-2000099"});
  EXPECT_EQ(part.status, 206);
  EXPECT_EQ(part.body, clip_.substr(2'000'000, 100));
  EXPECT_EQ(client_->status("GET", "/shared/alice/Trip/nothing"), 404);
  EXPECT_EQ(client_->status("PUT", "/shared/alice/Trip/new", {}, "x"), 403);
  EXPECT_EQ(client_->status("DELETE", "/shared/alice/Trip"), 403);
  EXPECT_EQ(client_->status("COPY", "/shared/alice/Trip", {"Destination: /files/mine"}), 201);
  EXPECT_TRUE(client_->get("/files/mine/film/clip.bin") == clip_);

  alice_.set("STREW_DAV_PASSWORD", std::string(kPassword));
  const Process owner(alice_.command({"--json", "serve", "--listen", "127.0.0.1:0"}));
  wait_until([&] { return !owner.running() || owner.out().ends_with('\n'); });
  const std::string url = json_lines(owner.out()).at(0).at("url");
  Client(std::stoi(url.substr(url.rfind(':') + 1))).put("/files/Trip/notes.txt", "day two");
  for (const char* target : {"/shared/alice/Trip/notes.txt", "/shared/alice/notes.txt"}) {
    wait_until([&] { return client_->call("GET", target).body == "day two"; });
  }
  alice_.ok({"unshare", "/Trip"});
  wait_until([&] { return client_->status("PROPFIND", "/shared/alice/Trip/") == 404; });
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
}

TEST_F(Sharing, AServerCanBeTheOnlyNode) {
  node_.reset();
  serve({"--dht-listen", "127.0.0.1:0"});
  wait_until([&] { return server_->out().find("DHT node") != Bytes::npos; });
  network_ = first_line(server_->out().substr(server_->out().rfind(' ') + 1));
  befriend(strew_, "bob");
  share({"/Trip/notes.txt", "--with", "bob"});
  wait_until([&] { return client_->call("GET", "/shared/alice/notes.txt").body == "day one"; });
}

TEST_F(Sharing, AnUnreachableNetworkIsAnErrorAndNeverAnEmptyInbox) {
  befriend(strew_, "bob");
  node_.reset();
  serve();
  Process inbox(strew_.command({"inbox"}));
  Process search(strew_.command({"search", "trip"}));
  Process sharing(alice_.command({"share", "/Trip", "--with", "bob"}));
  EXPECT_EQ(client_->status("PROPFIND", "/shared/alice/", {"Depth: 1"}), 503);
  for (Process* process : {&inbox, &search, &sharing}) {
    EXPECT_TRUE(ended(process->wait(), 1, {network_}));
  }
  EXPECT_THAT(alice_.json({"shares"}), IsEmpty());
}

TEST_F(Sharing, MistakesAreNamed) {
  const std::string id = first_line(strew_.ok({"id"}));
  std::string mistyped = id;
  mistyped[40] = mistyped[40] == 'a' ? 'b' : 'a';
  EXPECT_TRUE(ended(strew_.run({"friend", "add", "me", id}), 2, {"your own id"}));
  EXPECT_TRUE(ended(strew_.run({"share", "/", "--link"}), 0, {"the share is direct"}));
  EXPECT_TRUE(ended(strew_.run({"share", "/", "--copy"}), 1, {"a copy needs", "read="}));
  EXPECT_TRUE(ended(stranger().run({"search", "trip"}), 2, {"--network"}));
  alice_.ok({"friend", "add", "bob", id});
  const std::vector<std::tuple<Words, int, std::string>> cases = {
      {{"friend", "add", "bob", mistyped}, 2, "mistyped"},
      {{"friend", "add", id, "bob"}, 2, "name before the id"},
      {{"friend", "add", "../bob", id}, 2, "friend's name"},
      {{"friend", "remove", "eve"}, 1, "no friend called 'eve'"},
      {{"network", "join", "no port"}, 2, "HOST:PORT"},
      {{"network", "leave", network_}, 1, "does not use"},
      {{"share", "/Trip"}, 2, "exactly one of"},
      {{"share", "/Trip", "--link", "--tag", "a"}, 2, "for public shares"},
      {{"share", "/Trip", "--public", "--description", Bytes(2001, 'a')}, 2, "2000 bytes"},
      {{"share", "/Trip", "--with", "bob"}, 1, "strew network join"},
      {{"inbox"}, 1, "strew network join"},
      {{"unshare", "/Trip"}, 1, "is not shared"},
      {{"search"}, 2, "either words or --like"},
      {{"fetch", id, "x"}, 2, "not a share's reference"},
  };
  for (const auto& [words, status, message] : cases) {
    EXPECT_TRUE(ended(alice_.run(words), status, {message})) << words[0] << ": " << message;
  }
  EXPECT_THAT(alice_.ok({"friend", "list"}), Not(HasSubstr("..")));
}

TEST_F(Sharing, WhatStaysPublicIsSaidByUnshareRmAndLeave) {
  alice_.ok({"network", "join", network_});
  alice_.ok({"share", "/Trip", "--public"});
  alice_.ok({"share", "/Trip/notes.txt", "--link"});
  EXPECT_TRUE(ended(alice_.run({"unshare", "/Trip/notes.txt"}), 0, {"as a part of '/Trip'"}));
  EXPECT_TRUE(
      ended(alice_.run({"rm", "/Trip/notes.txt"}), 0, {"the public share of '/Trip' keeps"}));
  EXPECT_TRUE(ended(alice_.run({"network", "leave", network_}), 0, {"stay listed there"}));
  EXPECT_TRUE(ended(alice_.run({"unshare", "/Trip"}), 0, {"has left lists it"}));
}

}  // namespace
}  // namespace strew::test
