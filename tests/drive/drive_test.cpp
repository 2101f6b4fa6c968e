#include <gmock/gmock.h>

#include "drive/drive.h"
#include "support/vaults/shorthand.h"
#include "vault/api/health.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using Mode = MemoryAccount::Mode;
using testing::HasSubstr;

/// A drive whose background work runs on a simulated clock.
class LiveDrive : public testing::Test {
 protected:
  void open(const DriveOptions& options = {}) {
    drive.emplace(vault, options, clock);
    pass(0s);
  }
  void pass(std::chrono::milliseconds time) { clock.pass(time, kDriveThreads); }

  void upload(ByteView path, ByteView bytes) {
    drive->begin_edit();
    DriveUpload file(*drive);
    file.write(bytes);
    file.finish(Path::parse(path), {});
    drive->end_edit();
  }
  void set_modes(Mode mode) {
    for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(mode);
  }

  SimulatedClock clock;
  World world{3, clock};
  Vault vault = world.create();
  std::optional<Drive> drive;
};

TEST_F(LiveDrive, AChangeIsCommittedOnceChangesHavePaused) {
  open();
  upload("/f", "x");
  pass(499ms);
  EXPECT_GT(vault.waiting_bytes(), 0U);
  pass(1ms);
  EXPECT_EQ(vault.waiting_bytes(), 0U);
}

TEST_F(LiveDrive, ListenersHearOfEveryonesChangesAndOfNothingElse) {
  Vault other_device = world.join("other");
  Vault other_process = world.open();
  open({.times = {.poll = 2s}});
  std::atomic<int> heard = 0;
  const Subscription subscription = drive->on_change([&] { ++heard; });
  const auto hears = [&] {
    pass(3s);
    return heard.exchange(0) > 0;
  };
  EXPECT_FALSE(hears());
  upload("/own", "x");
  EXPECT_TRUE(hears());
  mkdir(other_process, "/local");
  EXPECT_TRUE(hears());
  pass(15s);
  hears();
  store(other_device, "/remote", "x");
  EXPECT_TRUE(hears());
  EXPECT_TRUE(drive->tree().find(DrivePath::in_files(Path::parse("/remote"))));
  EXPECT_FALSE(hears());
}

TEST_F(LiveDrive, ALockInTheWayIsAnErrorThatNamesIt) {
  open();
  const DrivePath folder = DrivePath::in_files(Path::parse("/d"));
  const DrivePath file = DrivePath::in_files(Path::parse("/d/f"));
  const WriteLock lock = drive->locks().grant({.path = folder}, 60s);
  EXPECT_TRUE(
      fails_with(Fault::conflict, "'/d' is locked", [&] { drive->locks().require(file, {}); }));
  EXPECT_NO_THROW(drive->locks().require(file, {lock.token}));
  pass(61s);
  EXPECT_NO_THROW(drive->locks().require(file, {}));
}

TEST_F(LiveDrive, TheVersionsOfTheDeepestFileCanBeRead) {
  DrivePath place{{"history"}};
  Path path;
  while (path.names().size() < Path::kMaxDepth) {
    if (!path.is_root()) mkdir(vault, path.text());
    path = path.child("d");
    place.names.emplace_back("d");
  }
  store(vault, path.text(), "x");
  open();
  const DriveTree& tree = drive->tree();
  place.names.push_back(tree.list(tree.find(place).value()).at(0).name);
  const DriveEntry version = tree.find(place).value();
  EXPECT_EQ(FileReader(*version.source, version.version).next().view(), "x");
  EXPECT_FALSE(tree.find(DrivePath{{"history", Bytes(Path::kMaxNameSize + 1, 'n')}}));
}

TEST_F(LiveDrive, AYearOfOutagesAndDecayLeavesEverythingWhole) {
  constexpr auto kDay = std::chrono::days(1);
  open({.times = {.refresh = 6h,
                  .idle_refresh = 6h,
                  .poll = 6h,
                  .sync = 7 * kDay,
                  .retry = 1h,
                  .longest_retry = 12h,
                  .scrub = 12h},
        .sharing = {.look = kDay, .idle_poll = kDay, .longest_retry = kDay}});
  Tree stored;
  for (int month = 0; month < 12; ++month) {
    MemoryAccount& unlucky = world.account(month % 3);
    if (month % 4 == 1) unlucky.set_mode(Mode::offline);
    if (month % 4 == 2) set_modes(month == 2 ? Mode::full : Mode::offline);
    if (month == 3) {
      auto [name, bytes] = *unlucky.snapshot().lower_bound("data/");
      bytes.back() ^= 1;
      unlucky.set(name, bytes);
    }
    const Bytes path = "/" + std::to_string(month);
    upload(path, stored[path] = noise(10'000, month));
    pass(10 * kDay);
    EXPECT_EQ(vault.waiting_bytes() > 0, month % 4 == 2) << month;
    set_modes(Mode::ok);
    pass(21 * kDay);
    EXPECT_EQ(vault.waiting_bytes(), 0U) << month;
  }

  const std::string warnings = world.reporter.warnings();
  EXPECT_THAT(warnings, HasSubstr("scrubbing found"));
  // Each of three accounts was full for ten days, which is said daily. All else is said once.
  EXPECT_LT(std::ranges::count(warnings, '\n'), 3 * 11 + 20) << warnings;
  Vault other = world.join("other");
  EXPECT_EQ(check(other, {.read_fraction = 1}).verdict, CheckReport::Verdict::sound);
  EXPECT_TRUE(tree_of(other) == stored);
}

}  // namespace
}  // namespace strew::test
