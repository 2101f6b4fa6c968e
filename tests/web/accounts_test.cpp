// The accounts' state, changing them, and jobs.

#include <future>

#include "hosted.h"
#include "vault/api/accounts.h"
#include "vault/api/setup.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::Not;

Json with_passphrase(Json body) {
  body["passphrase"] = kPassphrase;
  return body;
}

class WebAccounts : public Hosted {
 protected:
  void SetUp() override {
    serve_new_vault();
    store(vault(), "/f", data_);
  }

  std::string account_names() {
    const Json status = page().get("status");
    std::string names;
    for (const Json& one : status.at("accounts")) names += one.at("name").get<std::string>();
    return names;
  }

  const Bytes data_ = noise(2 * kMiB);
};

TEST_F(WebAccounts, StatusShowsHowTheDataLiesAndWhatMayStillFail) {
  Json status = page().get("status");
  EXPECT_TRUE(holds(status, {{"whole", true},
                             {"degraded", false},
                             {"can_lose", 1},
                             {"parity", 1},
                             {"pending_bytes", 0},
                             {"pending", nullptr},
                             {"last_check", nullptr}}));
  EXPECT_NEAR(status.at("stored_bytes"), data_.size(), 200'000);
  for (const Json& one : status.at("accounts")) {
    EXPECT_TRUE(holds(
        one,
        {{"kind", "folder"}, {"state", "ok"}, {"problem", nullptr}, {"has_read_access", true}}));
    EXPECT_NEAR(one.at("share"), 0.33, 0.02);
    EXPECT_NEAR(one.at("new_share"), 0.33, 0.02);
    EXPECT_NE(one.at("reason"), "");
    EXPECT_GT(one.at("used_bytes"), kMiB);
  }

  unplug("b");
  status = page().get("status");
  EXPECT_TRUE(holds(status, {{"whole", true}, {"degraded", true}, {"can_lose", 0}}));
  EXPECT_EQ(status["accounts"][1]["state"], "offline");
  EXPECT_EQ(status["accounts"][1]["problem"]["fault"], "unreachable");
  EXPECT_TRUE(page().read("/f") == data_);
}

TEST_F(WebAccounts, CheckFindsDamageAndRepairMendsIt) {
  std::filesystem::remove_all(at("b") / "data");
  const Json job = page().await(page().post("check", {{"read_data", 1}}));
  EXPECT_GT(job.at("done_bytes"), data_.size());
  EXPECT_EQ(job.at("done_bytes"), job.at("total_bytes"));
  const Json& report = job.at("result");
  EXPECT_TRUE(holds(report, {{"verdict", "degraded"}, {"files", 1}, {"files_at_risk", 1}}));
  EXPECT_TRUE(holds(report.at("accounts").at(1), {{"name", "b"}, {"damaged_objects", 1}}));
  EXPECT_TRUE(holds(report.at("risks").at(0), {{"path", "/f"}, {"risk", "at_risk"}}));

  EXPECT_TRUE(holds(page().run("repair"), {{"verdict", "sound"}, {"mended_objects", 1}}));
  EXPECT_EQ(page().get("jobs").at("jobs").at(1).at("kind"), "repair");
  EXPECT_EQ(page().get("activity").at("jobs").size(), 2);
  EXPECT_TRUE(refused(page().try_get("job?id=0"), 404, "missing"));

  unplug("a");
  unplug("b");
  const Json failed = page().await(page().post("repair"));
  EXPECT_TRUE(holds(failed, {{"state", "failed"}, {"result", nullptr}}));
  EXPECT_EQ(failed.at("problem").at("fault"), "unreachable");
}

TEST_F(WebAccounts, ChangesNeedThePassphraseWhoseGuessesAreSlowed) {
  const Timestamp before = clock.now();
  for (auto [route, body] :
       std::map<std::string, Json>{{"accounts/add", {{"account", account('d')}}},
                                   {"accounts/set", {{"account", account('a')}}},
                                   {"accounts/replace", {{"name", "a"}, {"account", account('d')}}},
                                   {"accounts/remove", {{"name", "a"}}},
                                   {"parity", {{"parity", 0}}}}) {
    EXPECT_TRUE(refused(page().try_post(route, body), 400, "invalid", "'passphrase'"));
    body["passphrase"] = kPassword;
    EXPECT_TRUE(refused(page().try_post(route, body), 403, "wrong_passphrase"));
  }
  EXPECT_TRUE(refused(page().try_post("accounts/remove", with_passphrase({{"name", "z"}})), 404,
                      "missing"));
  EXPECT_GT(clock.now(), before);
  EXPECT_EQ(page().get("jobs").at("jobs"), Json::array());
}

TEST_F(WebAccounts, ChangesTakeEffectInTheRunningServer) {
  const Json plan =
      page().run("accounts/add", with_passphrase({{"account", account('d')}, {"dry_run", true}}));
  EXPECT_GT(plan.at("moved_bytes"), 0);
  EXPECT_FALSE(std::filesystem::exists(at("d")));
  const Json job =
      page().await(page().post("accounts/add", with_passphrase({{"account", account('d')}})));
  EXPECT_TRUE(holds(job, {{"subject", "d"}, {"total_bytes", plan.at("moved_bytes")}}));
  EXPECT_TRUE(holds(job.at("result"), {{"accounts", 4}, {"pending", nullptr}, {"dry_run", false}}));

  unplug("a");
  page().run("accounts/replace", with_passphrase({{"name", "a"}, {"account", account('e')}}));
  page().run("accounts/remove", with_passphrase({{"name", "b"}}));
  EXPECT_EQ(page().run("parity", with_passphrase({{"parity", 2}})).at("parity"), 2);
  EXPECT_EQ(account_names(), "ecd");
  const Json refusal =
      page().await(page().post("accounts/remove", with_passphrase({{"name", "c"}})));
  EXPECT_EQ(refusal.at("problem").at("fault"), "conflict");

  std::filesystem::rename(at("c"), at("moved"));
  page().run("accounts/set", with_passphrase({{"account", {{"name", "c"}, {"url", at("moved")}}}}));
  page().put("/later", "file");
  await_delivery();
  EXPECT_TRUE(holds(page().get("status"), {{"can_lose", 2}, {"degraded", false}}));
  Vault other = join_vault(at("other"), kPassphrase, {{"c", at("moved")}}, false, environment);
  EXPECT_EQ(tree_of(other), (Tree{{"/f", data_}, {"/later", "file"}}));
}

/// Over accounts in memory, whose addresses name a login.
class WebLogins : public testing::Test {
 protected:
  void SetUp() override {
    host_.environment.open_account = [this](const AccountSpec& spec) {
      return world_.environment.open_account(world_.specs().at(spec.name[0] - 'a'));
    };
    std::vector<AccountSpec> specs = world_.specs();
    for (AccountSpec& spec : specs) spec.url = "dav+http://me@memory.invalid/" + spec.name;
    host_.serve(create_vault(host_.at("home"), kPassphrase, specs, 1, host_.environment));
  }
  Browser& page() { return host_.page(); }

  World world_;
  Host host_;
};

TEST_F(WebLogins, SecretsStayWithTheirHostAndNeverComeBack) {
  const auto change = [](const char* url, const Json& secret = nullptr) {
    return with_passphrase({{"account", {{"name", "a"}, {"url", url}, {"secret", secret}}}});
  };
  page().run("accounts/set", change("dav+http://me@memory.invalid/a?quota=1GiB"));
  EXPECT_EQ(account_named(host_.vault(), "a").secret, "the secret of a");
  EXPECT_TRUE(refused(page().try_post("accounts/set", change("dav+http://me@other.invalid/a")), 400,
                      "invalid", "no secret"));
  std::string said = page()
                         .await(page().post("accounts/set", change("dav+http://me@memory.invalid/a",
                                                                   "the secret anew")))
                         .dump();
  EXPECT_EQ(account_named(host_.vault(), "a").secret, "the secret anew");

  world_.account(1).set_mode(MemoryAccount::Mode::denied);
  said += page().run("check").dump();
  for (const char* route : {"status", "session", "activity", "friends"})
    said += page().get(route).dump();
  said += host_.reporter.warnings() + host_.reporter.notices();
  EXPECT_THAT(said, HasSubstr("denied"));
  for (const std::string_view secret : {std::string_view("the secret"), kPassphrase, kPassword}) {
    EXPECT_THAT(said, Not(HasSubstr(secret)));
  }
}

TEST_F(WebLogins, ARunningCheckOrRepairAndAQueuedJobCanBeCancelled) {
  constexpr int kPacks = 8;
  for (int i = 0; i < kPacks; ++i) store(host_.vault(), std::to_string(i), noise(1000, i));
  for (const char* route : {"check", "repair"}) {
    std::promise<void> release;
    const auto reads = std::make_shared<std::atomic<int>>(0);
    world_.account(0).set_hook(
        [reads, released = release.get_future().share()](auto operation, const std::string& name) {
          if (operation != MemoryAccount::Operation::read || !name.starts_with("data/")) return;
          ++*reads;
          released.wait();
        });
    const Json running = page().post(route, {{"read_data", 1}});
    const Json queued = page().post("parity", with_passphrase({{"parity", 0}}));
    wait_until([&] { return *reads > 0; });
    EXPECT_EQ(page().post("jobs/cancel", {{"id", queued.at("id")}}).at("state"), "cancelled");
    EXPECT_EQ(page().post("jobs/cancel", {{"id", running.at("id")}}).at("state"), "running");
    release.set_value();
    EXPECT_EQ(page().await(running).at("state"), "cancelled");
    EXPECT_LT(*reads, kPacks);
  }
  EXPECT_EQ(host_.vault().parity(), 1);
}

TEST_F(WebAccounts, AJobHearsOfAnAccountThatGoesAwayAndAdviceFitsThePage) {
  std::filesystem::remove_all(at("b") / "data");
  const Json stale = page().get("status").at("accounts").at(1).at("problem");
  EXPECT_THAT(stale.at("next_step"), HasSubstr("by itself"));
  EXPECT_THAT(page().try_get("entry?path=/none").body, Not(HasSubstr("`")));

  const Job job = server().drive()->jobs().start({}, [&](const Operation& /*operation*/) {
    unplug("c");
    vault().refresh();
    wait_until([&] { return reporter.warnings().find("'c' is offline") != std::string::npos; });
    wait_until([&] { return !server().drive()->jobs().list().back().warnings.empty(); });
    return "1";
  });
  EXPECT_THAT(page().await({{"id", job.id}}).at("warnings").dump(), HasSubstr("'c' is offline"));
}

TEST(Jobs, AreBoundedAndOneThatCannotStopIsLeftToRun) {
  RecordingReporter reporter;
  Jobs jobs(reporter, system_clock());
  const auto quick = [](const Operation& /*operation*/) { return "1"; };
  const std::string oldest = jobs.start({}, quick).id;
  std::promise<void> release;
  const std::string stuck = jobs.start({},
                                       [&](const Operation& operation) {
                                         for (size_t i = 0; i < 400; ++i)
                                           operation.reporter->warn(std::to_string(i / 2));
                                         operation.reporter->advance(1);
                                         release.get_future().wait();
                                         return "2";
                                       })
                                .id;
  wait_until([&] { return jobs.get(stuck).done_bytes == 1; });
  EXPECT_EQ(jobs.get(stuck).warnings.back(), "99");
  EXPECT_TRUE(fails_with(Fault::conflict, "cannot be cancelled", [&] { jobs.cancel(stuck); }));

  for (size_t i = 1; i < Jobs::kMostKept; ++i) jobs.start({}, quick);
  EXPECT_TRUE(fails_with(Fault::missing, "no job", [&] { jobs.get(oldest); }));
  EXPECT_TRUE(fails_with(Fault::conflict, "waiting", [&] { jobs.start({}, quick); }));
  EXPECT_FALSE(jobs.end_within({}));
  release.set_value();
  EXPECT_TRUE(jobs.end_within(std::chrono::minutes(1)));
  EXPECT_EQ(jobs.get(stuck).result, "2");
  EXPECT_EQ(jobs.list().back().state, Job::State::cancelled);
}

}  // namespace
}  // namespace strew::test
