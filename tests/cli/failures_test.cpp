// Bad input, failing disks and accounts, and interruptions.

#include <sys/stat.h>

#include <atomic>
#include <csignal>

#include "device.h"
#include "index/tree/frame.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::Not;
using Servers = CliTest;

class BadInput : public VaultCliTest {
 protected:
  void SetUp() override {
    VaultCliTest::SetUp();
    store({{"f", content_}});
  }

  /// As a new device sees it.
  void expect_unharmed() {
    const Device fresh = another_device("fresh");
    fresh.ok(with_folders({"join"}, "abc"));
    EXPECT_EQ(fresh.ok({"ls", "-R"}), "/f\n");
    EXPECT_TRUE(fresh.ok({"cat", "/f"}) == content_);
  }

  const Bytes content_ = noise(6 * kMiB);
};

void change_byte(const fs::path& file, size_t position, char mask) {
  Bytes bytes = contents_of(file);
  bytes.at(position) = static_cast<char>(bytes.at(position) ^ mask);
  write_file(file, bytes);
}

bool is_shard_upload(const Request& request) {
  return request.method == "PUT" && request.target.find("/data/") != std::string::npos;
}

TEST_F(BadInput, AWrongPassphrase) {
  strew_.set("STREW_PASSPHRASE", "incorrect horse");
  for (const Words& arguments :
       {Words{"ls"}, Words{"rm", "/f"}, with_folders({"join", "--home", "other"}, "ab")}) {
    const Finished finished = strew_.run(arguments);
    EXPECT_TRUE(ended(finished, 4, {"passphrase"}));
    EXPECT_THAT(finished.err, Not(HasSubstr("horse")));
  }
  expect_unharmed();
}

TEST_F(BadInput, TooFewAccounts) {
  take_away("a");
  take_away("c");
  for (const Words& arguments :
       {Words{"put", "stored"}, Words{"mkdir", "/d"}, Words{"mv", "/f", "/g"}, Words{"rm", "/f"},
        Words{"sync"}, Words{"cat", "/f"}, Words{"get", "/f", "out"}, Words{"ls", "/unknown"},
        Words{"status"}}) {
    EXPECT_TRUE(ended(strew_.run(arguments), 1, {"'a'", "'c'"})) << arguments[0];
  }
  EXPECT_FALSE(fs::exists(at("out")));
  const Finished ls = strew_.run({"ls"});
  EXPECT_TRUE(ended(ls, 0, {"warning: too few accounts"}));
  EXPECT_EQ(ls.out, "f\n");
  EXPECT_TRUE(ended(another_device("other").run(with_folders({"join"}, "b")), 1, {"2", "account"}));
  bring_back("a");
  bring_back("c");
  strew_.ok({"sync"});
  expect_unharmed();
}

TEST_F(BadInput, APlaceWithoutAVault) {
  EXPECT_TRUE(ended(another_device("other").run(with_folders({"join"}, "xy")), 1, {"'x'"}));
  EXPECT_FALSE(fs::exists(at("x")));
}

TEST_F(BadInput, AFullDisk) {
  write_file(at("big"), noise(12 * kMiB, 2));
  const auto cramped = [&](const std::string& command) {
    return run_command(strew_.script("ulimit -f 2048; strew " + command));
  };
  EXPECT_TRUE(ended(cramped("put big"), 1, {"full", "space"}));
  EXPECT_TRUE(ended(cramped("get /f out/f"), 1, {"out/", "Free some space"}));
  EXPECT_THAT(files_below(at("out")), testing::IsEmpty());
  expect_unharmed();
  strew_.ok({"put", "big"});
  EXPECT_TRUE(strew_.ok({"cat", "/big"}) == contents_of(at("big")));
}

TEST_F(BadInput, DamagedObjects) {
  // One of the accounts holds only parity, which a healthy read does not look at.
  Bytes warnings;
  for (const std::string account : {"a", "b"}) {
    const fs::path shard = files_below(at(account + "/data")).at(0);
    const Bytes sound = contents_of(shard);
    change_byte(shard, 1000, 1);
    const Finished cat = strew_.run({"cat", "/f"});
    EXPECT_TRUE(ended(cat, 0));
    EXPECT_TRUE(cat.out == content_);
    EXPECT_TRUE(cat.err.empty() || ended(cat, 0, {"'" + account + "'"})) << cat.err;
    warnings += cat.err;
    write_file(shard, sound);
  }
  EXPECT_THAT(warnings, HasSubstr("damaged"));

  for (const std::string account : {"a", "b"}) {
    change_byte(files_below(at(account + "/data")).at(0), 1000, account[0]);
  }
  const Finished cat = strew_.run({"cat", "/f", "--json"});
  EXPECT_TRUE(ended(cat, 1, {"damaged"}));
  EXPECT_TRUE(content_.starts_with(cat.out));
}

TEST_F(BadInput, ADamagedHome) {
  for (const fs::path& file : files_below(strew_.home())) write_file(file, noise(8192));
  EXPECT_TRUE(ended(strew_.run({"ls"}), 1, {"home", "join"}));
  expect_unharmed();
}

TEST_F(BadInput, ANewerFormat) {
  constexpr size_t kVersionByte = kFrameSize - 1;
  const std::vector<fs::path> before = files_below(at("a"));
  for (const char* account : {"a", "b", "c"}) change_byte(at(account) / "marker", kVersionByte, 2);
  EXPECT_TRUE(ended(strew_.run({"rm", "/f"}), 1, {"newer"}));
  EXPECT_TRUE(ended(another_device("other").run(with_folders({"join"}, "ab")), 1, {"newer"}));
  EXPECT_EQ(files_below(at("a")), before);
  for (const char* account : {"a", "b", "c"}) change_byte(at(account) / "marker", kVersionByte, 2);
  expect_unharmed();
}

TEST_F(Servers, ARefusedLoginOrAWrongPortIsNamedAndInitCanBeRunAgain) {
  ApacheServer server;
  std::vector<AccountSpec> accounts = folders("ab");
  const AccountSpec right = accounts.emplace_back(server.account("dav"));

  accounts.back().secret = "mistyped-secret";
  const Finished refused = strew_.run(strew_.with_accounts({"init"}, accounts));
  EXPECT_TRUE(ended(refused, 1, {"'dav'", "refused"}));
  EXPECT_THAT(refused.err, Not(HasSubstr("mistyped-secret")));

  accounts.back() = right;
  server.stop();
  EXPECT_TRUE(ended(strew_.run(strew_.with_accounts({"init"}, accounts)), 1, {"'dav'", "connect"}));
  server.start();
  EXPECT_TRUE(ended(strew_.run(strew_.with_accounts({"init"}, accounts)), 0));
}

TEST_F(Servers, AHungAccountDoesNotKeepACommandFromEnding) {
  NginxServer server;
  std::vector<AccountSpec> accounts = folders("ab");
  accounts.push_back(server.account("dav"));
  strew_.ok(strew_.with_accounts({"init"}, accounts));
  write_file(at("f"), "text");
  server.freeze();
  EXPECT_TRUE(ended(strew_.run({"put", "f"}), 0, {"'dav'"}));
  server.thaw();
  strew_.ok({"sync"});

  // Opening a FIFO blocks for good, as a dead network mount does.
  fs::remove(at("a/marker"));
  ASSERT_EQ(mkfifo(at("a/marker").c_str(), 0600), 0);
  const Finished cat = strew_.run({"cat", "/f"});
  EXPECT_TRUE(ended(cat, 0, {"'a'"}));
  EXPECT_EQ(cat.out, "text");
}

TEST_F(Servers, AKilledPutDoesNotUploadAgainWhatHadArrived) {
  constexpr uint64_t kSize = 256 * kMiB;
  constexpr uint64_t kShare = kSize / 2;  // Of each of three accounts.
  write_file(at("in/big"), noise(kSize));
  NginxServer server;
  std::atomic<uint64_t> uploaded = 0;
  std::atomic<bool> stalling = true;
  std::atomic<bool> stalled = false;
  const ScriptedServer proxy([&](const Request& request) {
    if (is_shard_upload(request)) {
      if (stalling && uploaded >= kShare * 3 / 4) {
        stalled = true;
        return Reply{.silent = true};
      }
      uploaded += request.body.size();
    }
    return forward(request, server.port());
  });
  std::vector<AccountSpec> accounts = folders("ab");
  accounts.push_back(proxy.in_front_of(server.account("dav")));
  strew_.ok(strew_.with_accounts({"init"}, accounts));

  Process first(strew_.command({"put", "in"}));
  wait_until([&] { return stalled || !first.running(); });
  first.signal(SIGKILL);
  ASSERT_EQ(first.wait().exit_code, 128 + SIGKILL);
  EXPECT_THAT(strew_.ok({"ls", "-R"}), Not(HasSubstr("big")));

  stalling = false;
  uploaded = 0;
  strew_.ok({"put", "in"});
  // The last quarter, and the packs that were on their way.
  EXPECT_LE(uploaded, kShare / 4 + 32 * kMiB);

  fs::remove_all(at("a"));
  Device other = another_device("other");
  other.ok(other.with_accounts({"join"}, {accounts[1], accounts[2]}));
  other.ok({"get", "/in", "out"});
  EXPECT_TRUE(same_tree(at("in"), at("out")));
}

}  // namespace
}  // namespace strew::test
