// What a drive that stays open asks of its accounts, and how soon it sees other devices' changes.

#include <gmock/gmock.h>

#include <bit>
#include <deque>

#include "cloud/retry.h"
#include "drive/drive.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"
#include "support/vaults/shorthand.h"
#include "vault/api/files.h"
#include "vault/api/health.h"
#include "vault/api/setup.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using Mode = MemoryAccount::Mode;
using testing::HasSubstr;

constexpr int kRequestsADay = 2000;
/// Left for a vault with shares in a network: 96 refreshes, and a sweep.
constexpr int kRequestsForShares = 200;

/// A drive on a simulated clock, with a client.
class OpenDrive : public testing::Test {
 protected:
  /// Looks at the home and at folders are spaced out. They only take time, and cost no request.
  static DriveOptions unhurried() {
    return {.times = {.refresh = 1h, .idle_refresh = 1h}, .sharing = {.look = 1h, .idle_poll = 1h}};
  }

  void open(Vault& vault, const DriveOptions& options = unhurried()) {
    drive.emplace(vault, options, clock);
    pass(0s);
  }
  void pass(std::chrono::milliseconds time) { clock.pass(time, kDriveThreads); }

  /// A client lists a folder and asks for the free space after each `pause`, as file managers do.
  void look_for(std::chrono::seconds time, std::chrono::seconds pause) {
    for (; time > 0s; time -= pause) {
      drive->note_request();
      drive->space();
      pass(std::min(pause, time));
    }
  }

  SimulatedClock clock;
  std::optional<Drive> drive;
};

struct Shape {
  size_t accounts;
  size_t parity;
};

void PrintTo(const Shape& shape, std::ostream* out) {
  *out << shape.accounts << "_with_" << shape.parity;
}

/// The same over accounts in memory, which pass for remote ones.
class CountedDrive : public OpenDrive {
 protected:
  explicit CountedDrive(Shape shape = {3, 1})
      : world(shape.accounts, clock), vault(world.create("first", shape.parity)) {
    store(vault, "/f", "x");
    for (size_t i = 0; i < world.size(); ++i) {
      world.account(i).set_hook([this, i](auto operation, const std::string& name) {
        // WebDAV lists folder by folder, which makes it the dearest kind.
        const bool in_full = operation == MemoryAccount::Operation::list && name.empty();
        requests.at(i) += in_full ? 21 : 1;
        full_listings.at(i) += in_full ? 1 : 0;
      });
    }
  }
  void TearDown() override { drive.reset(); }

  void expect_thrift() {
    for (size_t i = 0; i < world.size(); ++i) {
      EXPECT_LE(requests.at(i), kRequestsADay - kRequestsForShares) << i;
      RecordProperty("requests_" + std::to_string(i), requests.at(i));
    }
  }

  std::array<std::atomic<int>, 5> requests{};
  std::array<std::atomic<int>, 5> full_listings{};
  World world;
  Vault vault;
};

using FriendsAccounts = CountedDrive;

TEST_F(FriendsAccounts, AreAskedSeldomWhetherOrNotAClientLooks) {
  const Identity alice(random_id<Key>());
  const Bytes mailbox = Channel::to(alice, Identity(vault).id()).seal_placed({.sequence = 1});
  const ScriptedServer place(
      [&mailbox](const Request& /*request*/) { return Reply{.body = mailbox}; });
  const DatedPlaces where{1, {{.url = "http://127.0.0.1:" + std::to_string(place.port()) + "/s"}}};
  const Friend added = add_friend(vault, "alice", alice.id(), {places_record(alice.id(), where)});
  DriveOptions options = unhurried();
  options.sharing = {.receive = {.allow_local = true}, .look = 1h};
  open(vault, options);
  pass(2h + 1s);
  EXPECT_EQ(place.requests(), 9);

  for (int look = 0; look < 120; ++look) {
    pass(30s);
    drive->inbox().require_current(added);
  }
  EXPECT_GT(place.requests(), 9 + 30);
  EXPECT_LT(place.requests(), 9 + 70);
  drive.reset();
}

class Thrift : public CountedDrive, public testing::WithParamInterface<Shape> {
 protected:
  Thrift() : CountedDrive(GetParam()) {}

  /// Has another device commit to each set of k accounts in turn, at ever other moments.
  void expect_every_commit_within_a_minute(unsigned away) {
    const auto leave_only = [this](unsigned set) {
      for (size_t i = 0; i < world.size(); ++i) {
        world.account(i).set_mode((set >> i & 1U) != 0 ? Mode::ok : Mode::offline);
      }
    };
    Vault other = world.join("other");
    store(other, "/enlisted", "x");
    leave_only(~away);
    open(vault);
    int number = 0;
    for (unsigned set = 1; set < 1U << world.size(); ++set) {
      if (std::cmp_not_equal(std::popcount(set), world.size() - vault.parity()) || set == away)
        continue;
      for (const std::chrono::seconds delay : {0s, 19s, 28s}) {
        pass(delay);
        const std::string path = "/new" + std::to_string(++number);
        leave_only(set);
        other.refresh();
        mkdir(other, path);
        other.commit();
        leave_only(~away);
        std::chrono::seconds waited = 0s;
        for (; waited < 2min && !find_entry(vault, Path::parse(path)); waited += 1s) pass(1s);
        // The rest of the minute is for the refresh, which takes no time here.
        EXPECT_LE(waited.count(), 55) << "on the accounts " << set << " after " << delay.count();
      }
    }
    EXPECT_GT(number, 0);
  }
};

INSTANTIATE_TEST_SUITE_P(, Thrift, testing::Values(Shape{2, 1}, Shape{3, 1}, Shape{5, 2}),
                         testing::PrintToStringParamName());

TEST_P(Thrift, ADayWithAClientThatAsksEveryTwentySeconds) {
  // More small packs than scrubbing gets through in a day.
  for (int i = 0; i < 64; ++i) store(vault, "/" + std::to_string(i), noise(100, i));
  for (std::atomic<int>& count : requests) count = 0;
  open(vault);
  look_for(24h, 20s);
  expect_thrift();
  EXPECT_EQ(full_listings[0], 2);
  EXPECT_GE(world.account(0).count(MemoryAccount::Operation::read), 20U) << "it did not scrub";
}

// That client has the accounts asked at once, each time.
TEST_P(Thrift, ADayWithAnAccountAwayAndAClientThatKeepsComingBack) {
  world.account(1).set_mode(Mode::offline);
  open(vault);
  look_for(24h, 1201s);
  expect_thrift();
}

TEST_P(Thrift, AChangeShowsWithinAMinute) { expect_every_commit_within_a_minute(0); }

TEST_P(Thrift, AChangeShowsWithinAMinuteWhileAnAccountIsAway) {
  expect_every_commit_within_a_minute(1);
}

TEST_F(CountedDrive, AFlappingAccountIsMendedAtOnceAndThenEverLessOften) {
  open(vault);
  pass(1h);
  const auto flap = [this] {
    world.account(2).set_mode(Mode::offline);
    pass(150s);
    world.account(2).set_mode(Mode::ok);
    pass(150s);
  };
  flap();
  EXPECT_EQ(full_listings[0], 2);
  for (std::chrono::minutes time = 65min; time < 24h; time += 5min) flap();
  EXPECT_LE(full_listings[0], 8);
  expect_thrift();
}

TEST_F(CountedDrive, ASlowAccountStaysInUse) {
  world.environment.timeouts.straggler = 100ms;
  Vault reopened = world.open();
  world.account(0).set_hook([](auto, auto) { system_clock().sleep(250ms, {}); });
  DriveOptions options = unhurried();
  options.times.first_sync = 1h;
  open(reopened, options);
  const auto is_in_use = [&] { return std::ranges::count(cached_status(reopened).away, "a") == 0; };
  wait_until([&] {
    pass(1s);
    return is_in_use();
  });
  for (int turn = 0; turn < 4; ++turn) {
    pass(55s);
    EXPECT_TRUE(is_in_use());
  }
  const std::string warnings = world.reporter.warnings();
  EXPECT_EQ(warnings.find("'a' is offline"), warnings.rfind("'a' is offline")) << warnings;
  drive.reset();
}

TEST_F(CountedDrive, ACommitThatCannotBeReadYetIsTriedAgainEverLessOften) {
  Vault other = world.join("other");
  open(vault);
  const World::Holdings before = world.snapshot();
  store(other, "/late", "x");
  const World::Holdings whole = world.snapshot();
  for (size_t i = 0; i < world.size(); ++i) {
    for (const auto& [name, bytes] : whole[i]) {
      if (name.starts_with("index/") && !before[i].contains(name)) world.account(i).erase(name);
    }
  }
  pass(2h);
  EXPECT_LT(requests[0], 400);
  EXPECT_FALSE(find_entry(vault, Path::parse("/late")));
  for (size_t i = 0; i < world.size(); ++i) {
    for (const auto& [name, bytes] : whole[i]) {
      if (name.starts_with("index/")) world.account(i).set(name, bytes);
    }
  }
  pass(1h);
  EXPECT_TRUE(find_entry(vault, Path::parse("/late")));
}

TEST_F(CountedDrive, ACommitThatAnotherRefreshCouldNotReadIsTriedAgain) {
  Vault other = world.join("other");
  open(vault);
  pass(2min);
  const World::Holdings before = world.snapshot();
  store(other, "/late", "x");
  const World::Holdings whole = world.snapshot();
  for (size_t i = 0; i < world.size(); ++i) {
    for (const auto& [name, bytes] : whole[i]) {
      if (name.starts_with("index/") && !before[i].contains(name)) world.account(i).erase(name);
    }
  }
  vault.refresh();
  ASSERT_FALSE(find_entry(vault, Path::parse("/late")));
  world.restore(whole);
  pass(1min);
  EXPECT_TRUE(find_entry(vault, Path::parse("/late")));
}

TEST_F(CountedDrive, ALongPeriodDoesNotProlongAnOutage) {
  DriveOptions options = unhurried();
  options.times.poll = 6h;
  open(vault, options);
  for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(Mode::offline);
  spool(vault, "/g", "y");
  drive->end_edit();
  pass(3h);
  for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(Mode::ok);
  pass(2min);
  EXPECT_EQ(vault.waiting_bytes(), 0U);
}

/// The same over two accounts on a real WebDAV server, each behind a proxy that counts.
class ServedFromApache : public OpenDrive {
 protected:
  ServedFromApache() {
    for (const std::string name : {"a", "b"}) {
      proxies.emplace_back([this, name](const Request& request) {
        const auto login = request.headers.find("authorization");
        const std::scoped_lock lock(mutex);
        if (name == "a" && login != request.headers.end()) {
          if (revoking) revoked = login->second;
          if (login->second == revoked) {
            ++failed_logins;
            return Reply{401, {{"www-authenticate", "Basic realm=\"dav\""}}};
          }
        }
        return forward(request, server.port());
      });
      specs.push_back(proxies.back().in_front_of(server.account(name)));
    }
    environment.stretch_cost = {.memory_kib = 8, .passes = 1};
    vault = create_vault(scratch / "home", kPassphrase, specs, 1, environment);
    store(*vault, "/f", "x");
  }
  void TearDown() override { drive.reset(); }

  ApacheServer server;
  std::mutex mutex;
  std::atomic<bool> revoking = false;
  std::string revoked;
  std::atomic<int> failed_logins = 0;
  std::deque<ScriptedServer> proxies;
  std::vector<AccountSpec> specs;
  Scratch scratch;
  RecordingReporter reporter;
  Environment environment{.reporter = reporter, .clock = clock};
  std::optional<Vault> vault;
};

TEST_F(ServedFromApache, ATurnIsOneRequestAndASyncNoMoreThanTheOtherTestsCount) {
  DriveOptions options = unhurried();
  options.times.refresh = CommitterTimes().refresh;
  options.times.scrub_bytes_per_day = 0;
  open(*vault, options);
  look_for(40s, 20s);
  int before = proxies[0].requests();
  look_for(55s, 20s);
  // The listing in full; the marker, heads, keys, key part, head and heads again; and a turn.
  EXPECT_EQ(proxies[0].requests() - before, 21 + 6 + 1);
  before = proxies[0].requests();
  look_for(20 * 55s, 20s);
  EXPECT_EQ(proxies[0].requests() - before, 20);
}

TEST_F(ServedFromApache, ARevokedPasswordIsTriedOnceInFifteenMinutes) {
  revoking = true;
  vault.emplace(scratch / "home", kPassphrase, environment);
  open(*vault);
  look_for(14min, 20s);
  spool(*vault, "/g", "y");
  drive->end_edit();
  look_for(50s, 10s);
  EXPECT_EQ(vault->waiting_bytes(), 0U);
  EXPECT_EQ(load(*vault, "/f"), "x");
  EXPECT_EQ(failed_logins, 1);
  EXPECT_THAT(reporter.warnings(), HasSubstr("'a' denies access"));
  look_for(14min, 20s);
  EXPECT_EQ(failed_logins, 2);

  {
    const std::scoped_lock lock(mutex);
    revoking = false;
    revoked.clear();
  }
  look_for(4min, 20s);
  EXPECT_THAT(cached_status(*vault).away, testing::IsEmpty());
}

TEST_F(CountedDrive, ANewSecretIsTriedAtOnce) {
  const auto refusing = std::make_shared<MemoryAccount>();
  refusing->set_hook([](auto, auto) { throw refused_login("refused", {}); });
  const auto usual = world.environment.open_account;
  world.environment.open_account = [=](const AccountSpec& spec) {
    return spec.secret == "the secret of a" ? refusing : usual(spec);
  };
  Vault served(world.home("first"), kPassphrase, world.environment);
  open(served, {});
  pass(1min);
  EXPECT_THAT(cached_status(served).away, testing::ElementsAre("a"));

  Vault command(world.home("first"), kPassphrase, world.environment);
  AccountSpec mended = world.specs().at(0);
  mended.secret = "a new secret";
  set_account(command, mended, {});
  drive->note_request();
  pass(2s);
  EXPECT_THAT(cached_status(served).away, testing::IsEmpty());
  drive.reset();
}

}  // namespace
}  // namespace strew::test
