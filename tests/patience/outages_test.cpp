// Commands that meet accounts which are busy, slow or away for a while.

#include <gmock/gmock.h>

#include <deque>
#include <future>

#include "cloud/awaited_answer.h"
#include "cloud/dav/dav_account.h"
#include "index/tables/contents.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"
#include "support/vaults/shorthand.h"
#include "vault/api/files.h"
#include "vault/api/health.h"
#include "vault/api/setup.h"
#include "vault/api/status.h"
#include "vault/api/streams.h"
#include "vault/chunks/chunk_io.h"
#include "vault/core/vault_core.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using Mode = MemoryAccount::Mode;
using testing::HasSubstr;
using testing::IsEmpty;

bool is_shard(const std::string& name) { return name.find("data/") != std::string::npos; }

/// A vault as a command has it, with its pauses scaled down.
class Outages : public testing::Test {
 protected:
  Outages() {
    world.create();
    world.environment.timeouts.recheck = 20ms;
    world.environment.timeouts.outage = 10min;
  }

  void set_modes(Mode mode) {
    for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(mode);
  }
  /// All accounts go away at the `nth` such operation on a name that starts with `prefix`.
  void fail_at(MemoryAccount::Operation kind, const std::string& prefix, int nth) {
    const auto left = std::make_shared<int>(nth);
    // No account serves a later operation while the others are going away.
    const auto going = std::make_shared<std::mutex>();
    for (size_t i = 0; i < world.size(); ++i) {
      world.account(i).set_hook([=, this](auto operation, const std::string& name) {
        const std::scoped_lock lock(*going);
        if (operation == kind && name.starts_with(prefix) && --*left == 0) set_modes(Mode::offline);
      });
    }
  }
  /// Runs `work`, and brings the accounts back once it has said that it waits for them.
  void with_return(const std::function<void()>& work) {
    std::future<void> running = std::async(std::launch::async, work);
    wait_until([&] {
      return running.wait_for(0s) == std::future_status::ready ||
             world.reporter.notices().find("to come back") != std::string::npos;
    });
    EXPECT_THAT(world.reporter.notices(), HasSubstr("waiting up to 10 minutes for account '"));
    set_modes(Mode::ok);
    running.get();
  }

  World world;
  const Bytes large = noise(18 * kMiB);
};

TEST_F(Outages, ALongPutWaitsForTheAccountsAtEachOfItsSteps) {
  for (const std::string step : {"data/", "index/", "heads/"}) {
    RecordingReporter said;
    Environment environment{.reporter = said,
                            .open_account = world.environment.open_account,
                            .timeouts = world.environment.timeouts};
    Vault vault(world.home("first"), kPassphrase, environment);
    vault.refresh();
    fail_at(MemoryAccount::Operation::put, step, 1);
    const Bytes bytes = noise(9 * kMiB, step[0]);
    std::future<void> running = std::async(std::launch::async, [&] { store(vault, "/f", bytes); });
    wait_until([&] {
      return running.wait_for(0s) == std::future_status::ready || !said.notices().empty();
    });
    EXPECT_THAT(said.notices(), HasSubstr("waiting up to 10 minutes for account '")) << step;
    set_modes(Mode::ok);
    running.get();
    Vault other = world.join(step.substr(0, 4));
    EXPECT_TRUE(load(other, "/f") == bytes) << step;
  }
}

TEST_F(Outages, ALongGetWaitsToo) {
  Vault vault = world.open();
  store(vault, "/f", large);
  fail_at(MemoryAccount::Operation::read, "data/", 1);
  with_return([&] { get(vault, Path::parse("/f"), world.scratch / "f", {}); });
  EXPECT_TRUE(contents_of(world.scratch / "f") == large);
}

TEST_F(Outages, ALongCheckGoesOnReadingAfterwards) {
  Vault vault = world.open();
  for (int i = 0; i < 12; ++i) store(vault, "/" + std::to_string(i), noise(kMiB, i));
  fail_at(MemoryAccount::Operation::read, "data/", 1);
  CheckReport report;
  with_return([&] { report = check(vault, {.read_fraction = 1}); });
  EXPECT_GT(report.read_bytes, 8 * kMiB);
  EXPECT_EQ(report.lost, 0U);
}

TEST_F(Outages, ShortWorkFailsAtOnce) {
  Vault vault = world.open();
  set_modes(Mode::offline);
  EXPECT_TRUE(fails_with(Fault::unreachable, "offline", [&] { store(vault, "/f", noise(kMiB)); }));
  EXPECT_THAT(world.reporter.notices(), IsEmpty());
}

TEST_F(Outages, NobodyWaitsForAccountsThatNeverAnsweredOrThatRefuse) {
  {
    Vault vault = world.open();
    store(vault, "/f", large);
    set_modes(Mode::denied);
    EXPECT_TRUE(
        fails_with(Fault::denied, "denies", [&] { store(vault, "/g", noise(9 * kMiB, 2)); }));
  }
  set_modes(Mode::offline);
  Vault vault = world.open();
  EXPECT_TRUE(fails_with(Fault::unreachable, "away", [&] { load(vault, "/f"); }));
  EXPECT_THAT(world.reporter.notices(), IsEmpty());
}

TEST_F(Outages, TheWaitEndsEvenIfAccountsPassTheirChecksAndTakeNothing) {
  world.environment.timeouts.outage = 500ms;
  Vault vault = world.open();
  for (size_t i = 0; i < world.size(); ++i) {
    world.account(i).set_hook([](auto operation, auto) {
      if (operation == MemoryAccount::Operation::put) throw Error(Fault::unreachable, "busy");
    });
  }
  EXPECT_TRUE(fails_with(Fault::unreachable, "busy", [&] { store(vault, "/f", large); }));
  EXPECT_GT(world.account(0).count(MemoryAccount::Operation::put), 3U);
}

TEST_F(Outages, AReadThatIsCancelledStopsWaiting) {
  Vault vault = world.open();
  store(vault, "/f", large);
  const Version file = get_entry(vault, Path::parse("/f")).version;
  const Chunk chunk = chunks_of(core_of(vault).index, file.content, file.size).at(0);
  set_modes(Mode::offline);
  std::stop_source stop;
  std::future<void> running = std::async(std::launch::async, [&] {
    io_of(vault).fetch_sealed(chunk.pack, chunk.offset, chunk.sealed_size, stop.get_token());
  });
  wait_until([&] { return world.reporter.notices().find("to come back") != std::string::npos; });
  stop.request_stop();
  EXPECT_TRUE(fails_with(Fault::cancelled, "", [&] { running.get(); }));
}

TEST_F(Outages, WorkWaitsAgainForAccountsThatWereGivenUpAndHaveBeenBack) {
  world.environment.timeouts.outage = 300ms;
  Vault vault = world.open();
  store(vault, "/f", large);
  const auto waits = [this] { return std::ranges::count(world.reporter.notices(), ';'); };
  for (int outage = 1; outage <= 2; ++outage) {
    const auto before = waits();
    set_modes(Mode::offline);
    EXPECT_THROW(load(vault, "/f"), Error);
    EXPECT_GT(waits(), before);
    set_modes(Mode::ok);
    vault.refresh();
  }
}

TEST_F(Outages, AnAccountInTheWrongPlaceIsNotTakenBack) {
  world.account(1).erase("marker");
  Vault vault = world.open();
  const uint64_t puts = world.account(1).count(MemoryAccount::Operation::put);
  const uint64_t gets = world.account(1).count(MemoryAccount::Operation::get);
  for (int i = 0; world.account(1).count(MemoryAccount::Operation::get) < gets + 3; ++i) {
    store(vault, "/f", noise(100, i));
  }
  EXPECT_EQ(world.account(1).count(MemoryAccount::Operation::put), puts);
}

/// The account b has missed a commit, and a question gives it 30 ms.
class SlowAccount : public Outages {
 protected:
  SlowAccount() {
    world.account(1).set_mode(Mode::offline);
    Vault vault = world.open();
    store(vault, "/missed", "x");
    world.environment.timeouts.straggler = 30ms;
  }

  Vault unlock() {
    world.account(1).set_mode(Mode::ok);
    return {world.home("first"), kPassphrase, world.environment};
  }
};

TEST_F(SlowAccount, IsWaitedForByUpkeep) {
  // It wakes only once the user has been told of the wait, and is quick from then on.
  const auto asleep = [this] {
    world.account(1).set_hook([this, told = world.reporter.notices().size()](auto, auto) {
      wait_until([&] {
        return world.reporter.notices().find("account 'b', which is slow", told) !=
               std::string::npos;
      });
    });
    return unlock();
  };
  Vault checking = asleep();
  EXPECT_EQ(check(checking).accounts.at(1).state, AccountState::stale);
  Vault syncing = asleep();
  EXPECT_GT(sync(syncing).mended_objects, 0U);
  Vault repairing = asleep();
  EXPECT_EQ(repair(repairing).after.verdict, CheckReport::Verdict::sound);
}

TEST_F(SlowAccount, IsTakenInLateByAPut) {
  Vault vault = unlock();
  world.account(1).set_hook([](auto, auto) { system_clock().sleep(90ms, {}); });
  world.account(1).set_mode(Mode::hung);
  vault.refresh();
  ASSERT_THAT(cached_status(vault).away, testing::ElementsAre("b"));
  world.account(1).set_mode(Mode::ok);
  const uint64_t before = world.account(1).bytes_put();
  int number = 0;
  wait_until([&] {
    store(vault, "/f", noise(100, ++number));
    return cached_status(vault).away.empty();
  });
  store(vault, "/g", noise(2 * kMiB));
  EXPECT_GT(world.account(1).bytes_put(), before + kMiB);
  EXPECT_FALSE(vault_status(vault).degraded);
}

/// Three accounts on a real WebDAV server, each behind a proxy that `meddle` may answer for.
class BehindProxies : public testing::Test {
 protected:
  BehindProxies() {
    std::vector<AccountSpec> specs;
    for (size_t i = 0; i < 3; ++i) {
      proxies.emplace_back([this, i](const Request& request) {
        const bool shard = request.method == "PUT" && is_shard(request.target) &&
                           request.headers.contains("authorization");
        if (busy == i) return Reply{503};
        if (shard && i == 0) system_clock().sleep(delay, {});
        Reply reply = forward(request, server.port());
        if (shard) ++shards.at(i);
        return reply;
      });
      specs.push_back(proxies.back().in_front_of(server.account(std::string(1, 'a' + i))));
    }
    environment.stretch_cost = {.memory_kib = 8, .passes = 1};
    environment.timeouts.recheck = 20ms;
    create_vault(scratch / "home", kPassphrase, specs, 1, environment);
  }

  Vault open() {
    Vault vault(scratch / "home", kPassphrase, environment);
    vault.refresh();
    return vault;
  }

  NginxServer server;
  std::atomic<size_t> busy = SIZE_MAX;
  std::atomic<std::chrono::milliseconds> delay = 0ms;
  std::array<std::atomic<int>, 3> shards{};
  std::deque<ScriptedServer> proxies;
  Scratch scratch;
  RecordingReporter reporter;
  /// The waits between the tries of one call take no time.
  FakeClock clock;
  Environment environment{.reporter = reporter, .clock = clock};
};

TEST_F(BehindProxies, AccountsThatAreBusyInTurnDuringOnePutAreBothUsedAgain) {
  Vault vault = open();
  FileWriter writer(vault, Route::direct);
  Bytes written;
  const auto write_until = [&](const std::function<bool()>& done) {
    while (!done() && written.size() < 400 * kMiB) {
      const Bytes more = noise(kMiB, written.size() / kMiB + 1);
      writer.write(more);
      written += more;
      clock.sleep(1s, {});
    }
    ASSERT_TRUE(done()) << reporter.warnings();
  };
  for (const size_t account : {0, 1}) {
    busy = account;
    write_until([&] { return !cached_status(vault).away.empty(); });
    busy = SIZE_MAX;
    write_until([&, before = shards.at(account).load()] { return shards.at(account) > before; });
  }
  writer.finish(Path::parse("/f"), {});
  vault.commit();
  EXPECT_THAT(cached_status(vault).away, IsEmpty());
  EXPECT_TRUE(load(vault, "/f") == written);
}

TEST_F(BehindProxies, AShardIsStoredOnceByAServerThatAnswersLongAfterTheUpload) {
  environment.timeouts.write = 1600ms;
  delay = 2200ms;
  Vault vault = open();
  store(vault, "/f", noise(100'000));
  for (const std::atomic<int>& count : shards) EXPECT_EQ(count, 1);
  EXPECT_EQ(reporter.warnings(), "");
}

TEST_F(BehindProxies, AnAnswerIsAwaitedForAsLongAsASlowLineNeedsAndNoLonger) {
  const AccountSpec spec = open().accounts().at(0);
  const std::shared_ptr<Account> account =
      open_dav_account(parse_address(spec.url), spec.secret, clock, {.stall = 1s});
  delay = 2500ms;
  EXPECT_TRUE(
      fails_with(Fault::unreachable, "timed out", [&] { account->put("data/0/x", "x", {}); }));
  // As a proxy takes that passes it on at 200 KB/s.
  EXPECT_NO_THROW(account->put("data/0/y", noise(500'000), {}));
}

TEST(AwaitedAnswer, AllowsForTheOtherUploadsThatMayShareTheLine) {
  std::atomic<uint64_t> pulse = 0;
  const Call call{.pulse = &pulse};
  EXPECT_FALSE(AwaitedAnswer(1, 0ms).may_still_come(call));
  EXPECT_EQ(pulse, 0U);
  AwaitedAnswer small(1, 0ms);
  {
    const AwaitedAnswer large(kGiB, 0ms);
    EXPECT_TRUE(small.may_still_come(call));
  }
  EXPECT_TRUE(small.may_still_come(call));
  EXPECT_EQ(pulse, 2U);
}

}  // namespace
}  // namespace strew::test
