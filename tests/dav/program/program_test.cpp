#include <fmt/format.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "program.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"

// `strew serve` as users run it, with real clients.
namespace strew::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

const std::string kUserAndPassword = "strew:" + std::string(kPassword);

Command curl(std::vector<std::string> words) {
  words.insert(words.begin(),
               {"curl", "--disable", "--noproxy", "*", "--fail", "--silent", "--show-error"});
  return {std::move(words)};
}

class ServeCommand : public Program {
 protected:
  void move_accounts(const std::string& from, const std::string& to) const {
    for (const std::string name : {"a", "b", "c"}) fs::rename(at(name + from), at(name + to));
  }

  Bytes rclone(Words words) const {
    words.insert(words.begin(),
                 {"rclone", "--config", "/dev/null", "--retries", "1", "--low-level-retries", "1"});
    const Bytes obscured =
        output_of({.argv = {"rclone", "obscure", "-"}, .input = Bytes(kPassword)});
    const Finished finished = run_command(
        {.argv = std::move(words),
         .environment = {{"RCLONE_WEBDAV_URL", url_ + "files/"},
                         {"RCLONE_WEBDAV_VENDOR", "owncloud"},
                         {"RCLONE_WEBDAV_USER", "strew"},
                         {"RCLONE_WEBDAV_PASS", obscured.substr(0, obscured.find('\n'))},
                         {"RCLONE_CACHE_DIR", at("rclone")}}});
    EXPECT_EQ(finished.exit_code, 0) << finished.err;
    return finished.out + finished.err;
  }
};

TEST_F(ServeCommand, PassesAllOfLitmus) {
  serve();
  const Finished litmus =
      run_command({.argv = {"litmus", "-k", url_ + "files/", "strew", std::string(kPassword)},
                   .folder = scratch_.path()});
  int passed = 0;
  for (size_t i = 0; (i = litmus.out.find("tests run: ", i + 1)) != Bytes::npos;) {
    passed += std::stoi(litmus.out.substr(i + 11));
  }
  EXPECT_EQ(passed, 104) << litmus.out << litmus.err;
  EXPECT_THAT(litmus.out,
              AllOf(Not(HasSubstr("FAIL")), Not(HasSubstr("SKIPPED")), Not(HasSubstr("WARNING"))));
}

TEST_F(ServeCommand, RcloneCopiesAndChecksATree) {
  const fs::path tree = make_tree();
  serve();
  rclone({"copy", "--create-empty-src-dirs", "--transfers", "16", tree, ":webdav:tree"});
  EXPECT_THAT(rclone({"check", "--download", tree, ":webdav:tree"}), HasSubstr(" 0 differences"));
  // The times have arrived too.
  EXPECT_THAT(rclone({"sync", "-v", tree, ":webdav:tree"}), HasSubstr("nothing to transfer"));

  client_->put("/files/%FF%01", "x");
  EXPECT_THAT(rclone({"lsf", ":webdav:"}), AllOf(HasSubstr("tree/"), HasSubstr("\xFF")));
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
  expect_same_trees(tree, restore_elsewhere("/tree"));
}

TEST_F(ServeCommand, SaysHowToMountAndKeepsItsRandomPasswordToItself) {
  strew_.set("STREW_DAV_PASSWORD", std::nullopt);
  const std::string line = strew_.ok({"serve", "--print-password"});
  const std::string password = line.substr(0, line.size() - 1);
  EXPECT_GE(password.size(), 20U);
  EXPECT_EQ(join_elsewhere().ok({"serve", "--print-password"}), line);

  serve();
  for (const char* scheme : {"--basic", "--digest"}) {
    EXPECT_THAT(output_of(curl({scheme, "-u", "strew:" + password, url_})), HasSubstr("files/"));
    EXPECT_THAT(run_command(curl({scheme, "-u", std::string("strew:") + kPassphrase, url_})).err,
                HasSubstr("401"));
  }
  const Finished finished = stop(SIGINT);
  EXPECT_EQ(finished.exit_code, 0);
  EXPECT_THAT(finished.out + finished.err,
              AllOf(HasSubstr("--print-password"), HasSubstr("net use S: " + url_),
                    HasSubstr("mount -t davfs " + url_), Not(HasSubstr(password))));
}

TEST_F(ServeCommand, WithoutAVaultPrintsAnAddressThatSetsOneUpAndThenServesIt) {
  strew_.ok({"mkdir", "/there"});
  Device fresh = another_device("fresh");
  EXPECT_TRUE(ended(fresh.run({"serve", "--print-password"}), 1, {"no vault"}));
  EXPECT_TRUE(ended(fresh.run({"serve", "--passphrase-command", "echo word"}), 1, {"no vault"}));
  fresh.set("STREW_PASSPHRASE", std::nullopt);
  start(fresh.command({"serve", "--listen", "127.0.0.1:0"}));
  const std::string base = url_.substr(0, url_.find("ui/#setup="));
  std::string token = "none";
  const auto post = [&](const std::string& route, const std::string& body) {
    return json_lines(output_of(curl({"-b", at("cookies"), "-c", at("cookies"), "-H",
                                      "X-Strew-Token: " + token, "--json", body,
                                      base + "ui/api/" + route})))
        .at(0);
  };
  token = post("login", fmt::format(R"({{"setup_token":"{}"}})", url_.substr(url_.find('=') + 1)))
              .at("token");
  post("setup/join", fmt::format(R"({{"passphrase":"{}","accounts":[{{"name":"a","url":"{}"}},)"
                                 R"({{"name":"b","url":"{}"}}]}})",
                                 kPassphrase, at("a").native(), at("b").native()));
  post("move", R"({"from":"/there","to":"/moved"})");

  strew_.set("STREW_DAV_PASSWORD", std::nullopt);
  const std::string password = strew_.ok({"serve", "--print-password"});
  EXPECT_THAT(
      output_of(curl({"-u", "strew:" + password.substr(0, password.size() - 1), base + "files/"})),
      HasSubstr("moved/"));
  const Finished finished = stop(SIGINT);
  EXPECT_EQ(finished.exit_code, 0);
  EXPECT_THAT(finished.out + finished.err,
              AllOf(HasSubstr("--print-password"), Not(HasSubstr(kPassphrase))));
  EXPECT_EQ(listing(), "/moved\n");
}

TEST_F(ServeCommand, RunsTheHookOnceForEachNewProblemAndGivesItNoSecret) {
  write_file(at("told"), "");
  strew_.set("RCLONE_CONFIG_PASS", "rclone's own");
  serve({"--poll", "1s", "--on-problem", "env >environment; cat >>told"});
  const auto told = [&](size_t count) {
    wait_until(
        [&] { return std::cmp_equal(std::ranges::count(contents_of(at("told")), '\n'), count); });
    return json_lines(contents_of(at("told"))).back();
  };
  take_away("a");
  EXPECT_TRUE(has(told(1), {{"kind", "account"}}));
  take_away("b");
  EXPECT_THAT(told(2).at("text"), testing::HasSubstr("'b' is offline"));
  ASSERT_EQ(client_->status("PUT", "/files/f", {}, "x"), 201);
  const Fields item = told(3);
  EXPECT_TRUE(has(item, {{"kind", "undelivered"}}));
  EXPECT_NE(item.at("next_step"), "");
  for (const std::string_view secret :
       std::vector<std::string_view>{kPassphrase, kPassword, "rclone's own"})
    EXPECT_EQ(contents_of(at("environment")).find(secret), Bytes::npos) << secret;
}

TEST_F(ServeCommand, StopsAHookThatHangs) {
  take_away("a");
  serve({"--on-problem", "touch begun; sleep 10000"});
  wait_until([&] { return fs::exists(at("begun")); });
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
}

TEST_F(ServeCommand, StatusTellsWhatWaitsAfterAChangeOfPassphraseElsewhere) {
  Device other = join_elsewhere();
  serve();
  other.set("STREW_NEW_PASSPHRASE", "a new one");
  other.ok({"passphrase", "change"});
  ASSERT_EQ(client_->status("PUT", "/files/f", {}, "x"), 201);
  const Finished status = strew_.run({"status", "--json"});
  EXPECT_TRUE(ended(status, 4, {"changed on another device"}));
  EXPECT_TRUE(has(json_lines(status.out).at(0),
                  {{"fault", "wrong_passphrase"}, {"attention/0/kind", "undelivered"}}));
}

TEST_F(ServeCommand, WhatWasAcknowledgedSurvivesAKillDuringAnOutage) {
  move_accounts("", ".away");
  serve();
  ASSERT_EQ(client_->status("MKCOL", "/files/d"), 201);
  const Bytes secret = "a line that the home must not show in the clear";
  client_->put("/files/d/a-telling-name", secret);
  client_->put("/files/d/large", noise(20 * kMiB));
  Client cut(port_);
  cut.send(cut.format("PUT", "/files/d/large", {"Content-Length: 99000000"}, noise(30 * kMiB, 2)));
  stop(SIGKILL);

  EXPECT_EQ(run_command({{"grep", "-rqe", secret, "-e", "a-telling-name", at("home")}}).exit_code,
            1);
  EXPECT_GE(std::stoull(json_lines(strew_.run({"status", "--json"}).out).at(0).at("pending_bytes")),
            20 * kMiB);
  serve();
  EXPECT_EQ(client_->get("/files/d/a-telling-name"), secret);
  EXPECT_TRUE(ended(stop(SIGTERM), 3, {"could not be delivered"}));

  move_accounts(".away", "");
  strew_.ok({"sync"});
  const fs::path restored = restore_elsewhere("/d");
  EXPECT_EQ(contents_of(restored / "a-telling-name"), secret);
  EXPECT_TRUE(contents_of(restored / "large") == noise(20 * kMiB));
}

TEST_F(ServeCommand, AKillUnderLoadLosesNothingThatWasAcknowledged) {
  const auto content = [](uint64_t i) { return noise(i % 7 * 400'000, i); };
  std::atomic<uint64_t> acknowledged = 0;
  for (int round = 1; round <= 3; ++round) {
    serve();
    const std::jthread uploader([&] {
      while (client_->status("PUT", fmt::format("/files/{}", acknowledged.load()), {},
                             content(acknowledged)) != 0) {
        ++acknowledged;
      }
    });
    wait_until([&] { return acknowledged >= round * 25U; });
    stop(SIGKILL);
  }
  serve();
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
  const fs::path restored = restore_elsewhere("/");
  for (uint64_t i = 0; i < acknowledged; ++i) {
    EXPECT_TRUE(contents_of(restored / std::to_string(i)) == content(i)) << i;
  }
}

TEST_F(ServeCommand, WriteThroughSurvivesTheLossOfTheHome) {
  serve({"--write-through"});
  client_->put("/files/f", noise(3 * kMiB));
  stop(SIGKILL);
  EXPECT_TRUE(contents_of(restore_elsewhere("/f")) == noise(3 * kMiB));
}

TEST_F(ServeCommand, OtherCommandsAndDevicesWorkBesideIt) {
  serve();
  client_->put("/files/served", "one");
  EXPECT_EQ(strew_.ok({"cat", "/served"}), "one");
  write_file(at("local"), "two");
  strew_.ok({"put", at("local"), "/stored"});
  EXPECT_EQ(client_->get("/files/stored"), "two");
  strew_.ok({"rm", "/stored"});
  EXPECT_EQ(client_->status("GET", "/files/stored"), 404);

  client_->put("/files/served", noise(20 * kMiB));
  strew_.ok({"sync"});
  EXPECT_TRUE(has(strew_.json({"status"}).at(0), {{"pending_bytes", "0"}}));
  const Device other = join_elsewhere();
  EXPECT_TRUE(other.ok({"cat", "/served"}) == noise(20 * kMiB));
  other.ok({"put", at("local"), "/remote"});
  wait_until([&] { return client_->call("GET", "/files/remote").body == "two"; });
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
}

TEST_F(ServeCommand, StartsServesAndStopsWithAnAccountThatHangs) {
  NginxServer cloud;
  std::vector<AccountSpec> accounts = folders("xy");
  accounts.push_back(cloud.account("z"));
  strew_.set("STREW_HOME", at("second home"));
  strew_.ok(strew_.with_accounts({"init"}, accounts));
  cloud.freeze();
  serve();
  client_->put("/files/f", noise(kMiB));
  EXPECT_EQ(client_->status("GET", "/files/absent"), 404);
  EXPECT_TRUE(ended(stop(SIGTERM), 0, {"'z'"}));

  Device other = another_device("other home");
  cloud.stop();
  other.ok(other.with_accounts({"join"}, folders("xy")));
  EXPECT_TRUE(other.ok({"cat", "/f"}) == noise(kMiB));
}

TEST_F(ServeCommand, PollsARemoteAccountAsOftenAsItIsTold) {
  NginxServer cloud;
  std::atomic<int> listings = 0;
  const ScriptedServer proxy([&](const Request& request) {
    if (request.target.ends_with("/heads/")) ++listings;
    return forward(request, cloud.port());
  });
  std::vector<AccountSpec> accounts = folders("xy");
  accounts.push_back(proxy.in_front_of(cloud.account("z")));
  strew_.set("STREW_HOME", at("second home"));
  strew_.ok(strew_.with_accounts({"init"}, accounts));
  listings = 0;
  serve({"--poll", "1s"});
  // Without the flag, that many take longer than this waits.
  wait_until([&] { return listings >= 8; });
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
}

TEST_F(ServeCommand, SpeaksTls) {
  for (const char* name : {"ours", "other"}) make_certificate(name);
  EXPECT_TRUE(ended(strew_.run({"serve", "--tls-cert", "ours.pem", "--tls-key", "other.key"}), 2,
                    {"not the certificate's key"}));
  EXPECT_TRUE(ended(strew_.run({"serve", "--tls-cert", "ours.key", "--tls-key", "ours.key"}), 2,
                    {"no usable certificate"}));

  serve({"--tls-cert", "ours.pem", "--tls-key", "ours.key"});
  ASSERT_THAT(url_, testing::StartsWith("https://"));
  EXPECT_EQ(client_->status("GET", "/"), 0);
  write_file(at("f"), noise(5 * kMiB));
  const auto fetch = [&](Words words) {
    words.insert(words.end(),
                 {"--cacert", at("ours.pem"), "-u", kUserAndPassword, url_ + "files/f"});
    return run_command(curl(std::move(words)));
  };
  EXPECT_EQ(fetch({"-T", at("f")}).exit_code, 0);
  EXPECT_TRUE(fetch({"-H", "Host: drive.test"}).out == noise(5 * kMiB));
  EXPECT_THAT(fetch({"-H", "Host: other.test"}).err, HasSubstr("403"));
}

TEST_F(ServeCommand, RefusesWrongUsageBeforeItAsksForThePassphrase) {
  strew_.set("STREW_PASSPHRASE", std::nullopt);
  for (const auto& [words, cause] : std::vector<std::pair<Words, std::string>>{
           {{"serve", "--listen", "0.0.0.0:8765"}, "unencrypted"},
           {{"serve", "--listen", "8765"}, "not an address and port"},
           {{"serve", "--listen", "localhost:99999"}, "not an address and port"},
           {{"serve", "--tls-key", "key.pem"}, "go together"},
           {{"serve", "--allow-host", "a/b"}, "not a host name"},
           {{"serve", "--poll", "0"}, "from a second to a day"},
           {{"serve", "--poll", "often"}, "often"},
           {{"serve", "--spool-size", "1MiB"}, "at least"}}) {
    EXPECT_TRUE(ended(strew_.run(words), 2, {cause}));
  }
}

TEST_F(ServeCommand, NamesAPortThatIsTaken) {
  serve();
  EXPECT_TRUE(ended(strew_.run({"serve", "--listen", fmt::format("127.0.0.1:{}", port_)}), 1,
                    {"cannot listen", "--listen"}));
}

TEST_F(ServeCommand, TheDemoEndsByServingItsVault) {
  write_file(at("files/notes.txt"), "text");
  fs::create_directory(at("tmp"));
  strew_.set("TMPDIR", at("tmp"));
  strew_.set("STREW_PROGRAM", STREW_PROGRAM);
  Command demo = strew_.command({"files"});
  demo.argv[0] = STREW_SOURCE_DIR "/scripts/demo";
  start(demo);
  EXPECT_EQ(client_->get("/files/demo/notes.txt"), "text");
  wait_until(
      [&] { return !server_->running() || server_->out().find("#strew-web-") != Bytes::npos; });
  const Bytes said = server_->out();
  const std::string link = said.substr(said.rfind("http://"));
  another_device("stranger").ok({"fetch", link, "letter", "--allow-local"});
  EXPECT_THAT(contents_of(at("letter")), HasSubstr("Dear Bob"));
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
  EXPECT_TRUE(fs::is_empty(at("tmp")));
}

}  // namespace
}  // namespace strew::test
