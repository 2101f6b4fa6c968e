// Listing a share, fetching a part of it, and keeping it in the vault.

#include <fmt/format.h>

#include <csignal>
#include <sstream>

#include "device.h"
#include "support/servers/scripted_server.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

/// Serves a folder's files over HTTP, but never answers for one of them.
class StallingServer {
 public:
  explicit StallingServer(fs::path folder) : folder_(std::move(folder)) {}

  std::string url() const { return "http://127.0.0.1:" + std::to_string(server_.port()) + "/pub"; }
  void stall(const std::string& name) {
    const std::scoped_lock lock(mutex_);
    stalled_ = name;
  }

  std::atomic<int> stalls = 0;
  std::atomic<uint64_t> bytes = 0;
  /// Requests whose bytes have not been counted yet.
  std::atomic<int> answering = 0;

 private:
  Reply answer(const Request& request) {
    if (request.method != "GET") return {.status = 405};
    const std::string name = request.target.starts_with("/pub/") ? request.target.substr(5) : "";
    if (!fs::is_regular_file(folder_ / name)) return {.status = 404};
    if (const std::scoped_lock lock(mutex_); name == stalled_) {
      ++stalls;
      return {.silent = true};
    }
    Reply reply{.body = contents_of(folder_ / name)};
    if (const auto range = request.headers.find("range"); range != request.headers.end()) {
      const std::string& text = range->second;
      const size_t first = std::stoull(text.substr(text.find('=') + 1));
      const size_t last =
          std::min<size_t>(std::stoull(text.substr(text.find('-') + 1)), reply.body.size() - 1);
      reply = {.status = 206,
               .headers = {{"content-range",
                            fmt::format("bytes {}-{}/{}", first, last, reply.body.size())}},
               .body = reply.body.substr(first, last - first + 1)};
    }
    bytes += reply.body.size();
    return reply;
  }

  const fs::path folder_;
  std::mutex mutex_;
  std::string stalled_;
  ScriptedServer server_{[this](const Request& request) {
    ++answering;
    Reply reply = answer(request);
    --answering;
    return reply;
  }};
};

/// The fixture's own vault is the recipient's. The owner's one account is a synced folder.
class Fetching : public VaultCliTest {
 protected:
  void SetUp() override {
    VaultCliTest::SetUp();
    owner_.ok({"init", "x=" + at("x").string() + "?read=folder"});
    write_file(at("Trip/notes.txt"), "day one");
    write_file(at("Trip/film/clip.bin"), noise(100'000));
    fs::create_symlink("clip.bin", at("Trip/film/latest"));
  }

  void share(const std::string& path = "/Trip") {
    owner_.ok({"put", "Trip"});
    const std::string said = owner_.ok({"share", path, "--link"});
    link_ = said.substr(0, said.find('\n'));
  }

  Words fetch(Words words) const {
    words.insert(words.begin(), {"fetch", link_, "--folder", "x/shared"});
    return words;
  }

  /// The calls of these kinds that `words` makes, with all their bytes and their files' paths.
  Bytes traced(const std::string& calls, const Words& words, int longest = 32 * kMiB) const {
    Command command = strew_.command(words);
    command.argv.insert(command.argv.begin(), {"strace", "-ff", "-y", "-s", std::to_string(longest),
                                               "-e", "trace=" + calls, "-o", at("traces/thread")});
    // LeakSanitizer cannot work under a tracer.
    command.environment["LSAN_OPTIONS"] = "detect_leaks=0";
    fs::remove_all(at("traces"));
    fs::create_directory(at("traces"));
    output_of(command);
    Bytes all;
    for (const fs::path& file : files_below(at("traces"))) all += contents_of(file);
    return all;
  }

  /// How much of the owner's shared folder `words` reads.
  uint64_t bytes_fetched(const Words& words) const {
    std::istringstream lines(traced("read,pread64", words, 0));
    uint64_t bytes = 0;
    for (std::string line; std::getline(lines, line);) {
      if (line.find("/x/shared/") != line.npos)
        bytes += std::stoull(line.substr(line.rfind('=') + 1));
    }
    return bytes;
  }

  Device owner_ = another_device("owner");
  std::string link_;
};

TEST_F(Fetching, AShareIsListedAsLsWould) {
  share();
  const Device stranger = another_device("no vault");
  EXPECT_EQ(stranger.ok(fetch({"--list"})), "film\nnotes.txt\n");
  EXPECT_EQ(stranger.ok(fetch({"--list", "film"})), "clip.bin\nlatest\n");
  EXPECT_THAT(stranger.ok(fetch({"--list", "-l", "--only", "/film"})),
              testing::MatchesRegex("-rw.* 100000 .* clip.bin\nl.* latest -> clip.bin\n"));
  EXPECT_EQ(stranger.ok(fetch({"--list", "-R"})),
            "/film\n/film/clip.bin\n/film/latest\n/notes.txt\n");

  std::vector<Fields> expected = owner_.json({"ls", "-R", "/Trip"});
  for (Fields& entry : expected) {
    entry["path"].erase(0, 5);
    entry["mode"] = std::to_string(std::stoi(entry["mode"]) & 0755);
  }
  EXPECT_EQ(stranger.json(fetch({"--list", "-R"})), expected);
  EXPECT_TRUE(ended(stranger.run(fetch({"--list", "/none"})), 1, {"'/none' is not in this share"}));
}

TEST_F(Fetching, ASharedFileGoesByTheNameThatItIsListedUnder) {
  share("/Trip/notes.txt");
  EXPECT_EQ(strew_.ok(fetch({"--list", "-R"})), "/notes.txt\n");
  strew_.ok(fetch({"got/", "--only", "/notes.txt"}));
  EXPECT_EQ(contents_of(at("got/notes.txt")), "day one");
  strew_.ok(fetch({"--into", "/"}));
  strew_.ok(fetch({"--into", "/a/b.txt"}));
  EXPECT_EQ(listing(), "/a\n/a/b.txt\n/notes.txt\n");
}

TEST_F(Fetching, OnlyThePartThatIsNamedIsFetchedAndOnlyOnce) {
  write_file(at("Trip/large"), noise(3 * kMiB, 2));
  share();
  const uint64_t first = bytes_fetched(fetch({"got", "--only", "film"}));
  EXPECT_GT(first, 100'000);
  EXPECT_LT(first, 110'000);
  EXPECT_TRUE(same_tree(at("Trip/film"), at("got")));
  EXPECT_LT(bytes_fetched(fetch({"got", "--only", "film"})), 10'000);
  EXPECT_TRUE(has(strew_.json(fetch({"./", "--only", "/film/clip.bin"})).at(0),
                  {{"path", "./clip.bin"}, {"files", "1"}, {"bytes", "100000"}}));
  EXPECT_TRUE(ended(strew_.run(fetch({"none", "--only", "/none"})), 1, {"not in this share"}));
  EXPECT_FALSE(fs::exists(at("none")));
}

TEST_F(Fetching, AShareIsKeptInTheVaultAndOverwritesOnlyByForce) {
  share();
  const Fields kept = strew_.json(fetch({"--into", "/mine"})).at(0);
  EXPECT_TRUE(has(kept, {{"path", "/mine"}, {"files", "2"}, {"folders", "2"}, {"symlinks", "1"}}));
  const Fields stored = strew_.json({"put", "Trip/notes.txt", "/n"}).at(0);
  for (const auto& [field, value] : stored) EXPECT_TRUE(kept.contains(field)) << field;
  strew_.ok({"get", "/mine", "back"});
  EXPECT_TRUE(same_tree(at("Trip"), at("back")));

  store({{"mine/notes.txt", "my edit"}});
  EXPECT_TRUE(ended(strew_.run(fetch({"--into", "/mine"})), 3, {"'/mine/notes.txt'", "--force"}));
  EXPECT_TRUE(ended(strew_.run(fetch({"--into", "/mine/", "--only", "notes.txt"})), 1));
  EXPECT_EQ(strew_.ok({"cat", "/mine/notes.txt"}), "my edit");
  strew_.ok(fetch({"--into", "/mine", "--force"}));
  EXPECT_EQ(strew_.ok({"cat", "/mine/notes.txt"}), "day one");
  const std::string mine = strew_.json({"versions", "/mine/notes.txt"}).at(1).at("version");
  EXPECT_EQ(strew_.ok({"cat", "/mine/notes.txt", "--version", mine}), "my edit");

  EXPECT_TRUE(ended(strew_.run(fetch({"--into", "/mine/", "--only", "film"})), 1, {"owner chose"}));
  EXPECT_TRUE(has(strew_.json(fetch({"--into", "/parts/", "--only", "film"})).at(0),
                  {{"path", "/parts/film"}, {"files", "1"}}));
}

// Bytes get from memory into a file only by these calls, or through a shared mapping.
TEST_F(Fetching, WhatIsKeptIsNeverWrittenInTheClear) {
  const std::string secret = "ThisIsThePlainText";
  write_file(at("Trip/film/SecretName"), noise(300'000, 2) + secret + noise(300'000, 3));
  write_file(at("Trip/short"), secret);
  share();
  const std::string calls = "write,pwrite64,writev,pwritev,pwritev2,vmsplice,mmap,%file";
  const Bytes keeping = traced(calls, fetch({"--into", "/mine"}));
  EXPECT_EQ(strew_.ok({"cat", "/mine/short"}), secret);
  EXPECT_GT(keeping.size(), 600'000);
  EXPECT_EQ(keeping.find(secret), Bytes::npos);
  EXPECT_EQ(keeping.find("SecretName"), Bytes::npos);
  std::istringstream lines(keeping);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("mmap") || line.find("PROT_WRITE, MAP_SHARED") == line.npos) continue;
    EXPECT_THAT(line, HasSubstr("home.db-shm")) << "SQLite's index of its log holds no values";
  }

  const Bytes downloading = traced(calls, fetch({"got"}));
  EXPECT_NE(downloading.find(secret), Bytes::npos);
  EXPECT_NE(downloading.find("SecretName"), Bytes::npos);
}

TEST_F(Fetching, KeepingGoesOnAfterAKillAndAfterAStop) {
  StallingServer server(at("x/shared"));
  owner_.ok({"account", "set", "x", at("x").string() + "?read=" + server.url()});
  for (int number = 10; number < 22; ++number)
    write_file(at("Trip/" + std::to_string(number)), noise(3 * kMiB, number));
  share();
  std::vector<fs::path> objects = files_below(at("x/shared"));
  std::ranges::sort(objects, std::greater(), [](const fs::path& p) { return fs::file_size(p); });
  server.stall(objects.at(2).filename());
  const Words keep{"fetch", "--json", "--allow-local", link_, "--into", "/mine"};

  Process killed(strew_.command(keep));
  wait_until([&] { return !killed.running() || listing().find("/mine/11") != Bytes::npos; });
  killed.signal(SIGKILL);
  EXPECT_EQ(killed.wait().exit_code, 128 + SIGKILL);

  const int stalls = server.stalls;
  Process stopped(strew_.command(keep));
  wait_until([&] { return !stopped.running() || server.stalls > stalls; });
  stopped.signal(SIGINT);
  const Finished said = stopped.wait();
  EXPECT_TRUE(ended(said, 1, {"of 15 files were kept: it was stopped"}));
  const Fields part = json_lines(said.out).at(0);
  EXPECT_GE(std::stoi(part.at("unchanged")), 2);

  // The stopped run has left requests behind, which are not the next one's.
  wait_until([&] { return server.answering == 0; });
  server.stall("");
  server.bytes = 0;
  const Fields rest = json_lines(strew_.ok(keep)).at(0);
  EXPECT_EQ(std::stoi(rest.at("unchanged")), std::stoi(part.at("unchanged")) +
                                                 std::stoi(part.at("files")) +
                                                 std::stoi(part.at("symlinks")));
  EXPECT_LT(server.bytes, std::stoull(rest.at("bytes")) + kMiB);
  strew_.ok({"get", "/mine", "back"});
  EXPECT_TRUE(same_tree(at("Trip"), at("back")));
}

TEST_F(Fetching, WrongUsageIsNamedBeforeTheShareIsOpened) {
  share();
  fs::remove_all(at("x/shared"));
  for (const auto& [words, message] : std::vector<std::pair<Words, std::string>>{
           {{}, "DEST is required"},
           {{"here", "--into", "/there"}, "both name the result"},
           {{"--list", "--into", "/there"}, "changes nothing"},
           {{"--list", "a", "--only", "b"}, "one path"},
           {{"here", "-R"}, "are for --list"},
           {{"here", "--only", "../up"}, "'../up'"},
           {{"--into", "/.."}, "'/..'"}}) {
    EXPECT_TRUE(ended(strew_.run(fetch(words)), 2, {message}));
  }
  fs::create_directory(at("x/shared"));
  EXPECT_TRUE(ended(another_device("none").run(fetch({"--into", "/a"})), 1, {"no vault"}));
  EXPECT_TRUE(ended(strew_.run(fetch({"--into", "/a"})), 1, {"taken back"}));
  EXPECT_THAT(listing(), IsEmpty());
}

}  // namespace
}  // namespace strew::test
