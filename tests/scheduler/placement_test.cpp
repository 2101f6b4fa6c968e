#include <gtest/gtest.h>

#include <numeric>
#include <set>

#include "rig.h"
#include "scheduler/speedometer.h"

namespace strew::test {
namespace {

using Rooms = std::vector<uint64_t>;
using testing::ElementsAre;
using testing::HasSubstr;

/// An upper bound that owes nothing to the placement. Let `columns` be the sum of all packs' shard
/// sizes: no account holds more than that, and `parity` times that is not data.
uint64_t optimum_of(const Rooms& rooms, size_t parity) {
  uint64_t best = 0;
  for (const uint64_t columns : rooms) {
    uint64_t held = 0;
    for (const uint64_t room : rooms) held += std::min(room, columns);
    best = std::max(best, held - std::min(held, parity * columns));
  }
  return best;
}

Candidates candidates_of(const Rooms& rooms) {
  Candidates accounts;
  for (const uint64_t room : rooms) accounts.push_back({room});
  return accounts;
}

void limit_rooms(Rig& rig, const Rooms& rooms) {
  for (size_t i = 0; i < rooms.size(); ++i) rig.writer.limit_room(i, rooms[i]);
}

/// Stores packs of up to `most` bytes, cut as the writer advises, until none fits.
uint64_t fill_up(Rig& rig, size_t parity, size_t most) {
  const Buffer bytes = Buffer::copy_of(noise(most));
  uint64_t stored = 0;
  while (const size_t limit = rig.writer.pack_limit(1, 0).value()) {
    const PackLayout layout = rig.writer.store(bytes.slice(0, std::min(limit, most)));
    std::set<AccountId> holders;
    for (const Shard& shard : layout.shards) holders.insert(shard.account);
    EXPECT_EQ(holders.size(), layout.shards.size());
    EXPECT_EQ(layout.parity_shards(), parity);
    stored += layout.size;
  }
  EXPECT_TRUE(fails_with(Fault::full, "needs room on", [&] { rig.store("x"); }));
  return stored;
}

TEST(Placing, FillsUnevenAccountsToTheOptimum) {
  const std::vector<Rooms> sets = {
      {1, 1, 2, 2}, {1, 2, 3}, {1, 1, 1, 9}, {5, 1, 3, 2, 4}, {1, 1, 1, 1, 3, 3, 3}};
  for (Rooms rooms : sets) {
    for (uint64_t& room : rooms) room *= 500'000;
    for (size_t parity = 0; parity < std::min<size_t>(rooms.size(), 4); ++parity) {
      SCOPED_TRACE(testing::PrintToString(rooms) + " parity " + std::to_string(parity));
      Rig rig(rooms.size() - parity, parity);
      limit_rooms(rig, rooms);
      const uint64_t optimum = optimum_of(rooms, parity);
      EXPECT_EQ(capacity_of(candidates_of(rooms), parity), optimum);
      const uint64_t stored = fill_up(rig, parity, 230'000);
      EXPECT_LE(stored, optimum);
      EXPECT_GE(stored, optimum - optimum / 100);
      for (size_t i = 0; i < rooms.size(); ++i) EXPECT_LE(rig.accounts[i]->bytes_put(), rooms[i]);
    }
  }
}

TEST(Placing, KnowsNoEndWhereEnoughAccountsStateNone) {
  EXPECT_EQ(capacity_of(candidates_of({5, 7, kAmpleRoom}), 1), 12U);
  EXPECT_EQ(capacity_of(candidates_of({5, kAmpleRoom, kAmpleRoom}), 1), std::nullopt);
}

TEST(Placing, CountsWhatAnObjectReallyTakes) {
  Rig rig(1, 1);
  const auto as_text = [](uint64_t size) { return size * 4 / 3 + 100; };
  rig.writer.limit_room(0, 1'000'000, as_text);
  EXPECT_EQ(rig.writer.room(0), 749'925U);
  const uint64_t stored = fill_up(rig, 1, 100'000);
  uint64_t taken = 0;
  for (const auto& [name, bytes] : rig.accounts[0]->snapshot()) taken += as_text(bytes.size());
  EXPECT_LE(taken, 1'000'000U);
  EXPECT_GT(stored, 749'000U);
}

TEST(Placing, SizesAPackOnlyAfterThoseAheadWhenRoomIsShort) {
  Rig rig(2, 1);
  EXPECT_EQ(rig.writer.pack_limit(kMiB, 3), kMaxPackSize);
  rig.writer.limit_room(0, 20 * kMiB);
  EXPECT_EQ(rig.writer.pack_limit(kMiB, 1), kMaxPackSize);
  EXPECT_EQ(rig.writer.pack_limit(kMiB, 2), std::nullopt);
  rig.writer.limit_room(0, 3 * kMiB);
  EXPECT_EQ(rig.writer.pack_limit(kMiB, 0), 6 * kMiB);
  rig.writer.limit_room(0, kKiB);
  EXPECT_EQ(rig.writer.pack_limit(kMiB, 3), kMaxPackSize);
}

/// The packs here are too small to be measured, so these stay as they are.
void assume_speeds(Speedometer& meter, const std::vector<uint64_t>& speeds) {
  for (size_t i = 0; i < speeds.size(); ++i) meter.assume(i, speeds[i]);
}

TEST(Placing, GivesASlowAccountAPartByItsSpeedAndKeepsTheParity) {
  Rig rig(2, 1);
  assume_speeds(rig.writer.speeds(), {1000, 100, 1000});
  for (int i = 0; i < 100; ++i) {
    const PackLayout layout = rig.store(noise(1000));
    EXPECT_EQ(layout.parity_shards(), 1U);
    EXPECT_EQ(layout.data_shards + layout.passed_over, 2U);
  }
  EXPECT_NEAR(rig.accounts[1]->count(Operation::put), 10, 1);
  EXPECT_EQ(rig.accounts[0]->count(Operation::put), 100U);
  EXPECT_EQ(rig.reporter.warnings(), "");
  EXPECT_THAT(rig.reporter.notices(), HasSubstr("because 'b' is slow"));
  EXPECT_EQ(rig.store(noise(100)).data_shards, 2U);
}

TEST(Placing, NeverGivesUpParityOrRoomForSpeed) {
  Rig mirror(1, 1);
  assume_speeds(mirror.writer.speeds(), {1, 1'000'000});
  mirror.store(noise(1000));
  EXPECT_EQ(mirror.object_count(), 2U);

  for (const Rooms& rooms : {Rooms{2, 2, 2}, {1, 3, 3}, {3, 1, 2}, {1, 1, 2, 2}}) {
    Rig rig(rooms.size() - 1, 1);
    for (size_t i = 0; i < rooms.size(); ++i) {
      rig.writer.limit_room(i, rooms[i] * kMiB);
      rig.writer.speeds().assume(i, i == 0 ? 100 : 10'000);
    }
    EXPECT_GE(fill_up(rig, 1, 50'000), optimum_of(rooms, 1) * kMiB * 99 / 100);
  }
}

TEST(Placing, SaysWhyEachAccountGetsItsPart) {
  using enum Turn::Reason;
  const auto reasons = [](const Candidates& accounts, size_t parity) {
    std::vector<Turn::Reason> all;
    for (const Turn& turn : plan_turns(accounts, parity, kMaxPackSize)) all.push_back(turn.reason);
    return all;
  };
  const Candidate fast{kGiB, 10 * kMiB};
  const Candidate small_and_slow{kGiB / 2, kMiB};
  EXPECT_THAT(reasons({fast, fast, small_and_slow, {0}}, 1), ElementsAre(even, even, slow, full));
  EXPECT_THAT(reasons({fast, fast, {kGiB, kMiB}}, 1), ElementsAre(even, even, slow_but_needed));
  EXPECT_THAT(reasons({fast, {0}, {0}}, 1), ElementsAre(too_few, full, full));
  EXPECT_THAT(reasons({fast, fast, {kGiB / 2}}, 1), ElementsAre(even, even, even));
  // Two fast disks do not draw all data away from the other accounts.
  EXPECT_THAT(reasons({fast, fast, small_and_slow, small_and_slow}, 1), testing::Each(even));
}

constexpr Timeouts kMindsAMinute{6min, kNever, kNever, kNever};

std::vector<uint64_t> bytes_read_from(const Rig& rig, const PackLayout& layout) {
  std::vector<uint64_t> bytes;
  bytes.reserve(layout.shards.size());
  for (const Shard& shard : layout.shards) bytes.push_back(rig.holder(shard).bytes_read());
  return bytes;
}

void assume_shard_speeds(Rig& rig, const PackLayout& layout, const std::vector<uint64_t>& speeds) {
  for (size_t i = 0; i < speeds.size(); ++i) {
    rig.reader.speeds().assume(rig.position_of(layout.shards[i]), speeds[i]);
  }
}

TEST(Steering, ReadsAWholePackFromTheFastestShardsAndNoByteTwice) {
  for (const size_t size : {30'000, 29'999}) {
    for (size_t slow = 0; slow < 3; ++slow) {
      Rig rig(3, 2, kMindsAMinute);
      const PackLayout layout = rig.store(noise(size));
      std::vector<uint64_t> speeds = {100, 100, 100, 50, 100};
      speeds[slow] = 40;
      assume_shard_speeds(rig, layout, speeds);
      EXPECT_EQ(rig.read(layout), noise(size));
      const std::vector<uint64_t> bytes = bytes_read_from(rig, layout);
      EXPECT_EQ(bytes[slow] + bytes[3], 0U);
      EXPECT_LE(std::accumulate(bytes.begin(), bytes.end(), uint64_t{0}), 30'000U);
      EXPECT_EQ(rig.reporter.warnings(), "");
    }
  }
}

TEST(Steering, SpendsExtraBytesOnlyToGoAroundAMuchSlowerAccount) {
  for (const uint64_t speed : {40, 10}) {
    Rig rig(2, 1, kMindsAMinute);
    const PackLayout layout = rig.store(noise(20'000));
    assume_shard_speeds(rig, layout, {speed, 100, 100});
    EXPECT_EQ(rig.reader.read(layout, 0, 9000).view(), noise(9000));
    EXPECT_EQ(bytes_read_from(rig, layout),
              speed == 40 ? Rooms({9000, 0, 0}) : Rooms({0, 9000, 9000}));
    rig.reader.read(layout, 0, 10);
    EXPECT_EQ(bytes_read_from(rig, layout)[0], speed == 40 ? 9010U : 10U);
  }
}

TEST(Steering, TakesTheSlowAccountWhenTheWayAroundFails) {
  Rig rig(2, 1, kMindsAMinute);
  const PackLayout layout = rig.store(noise(20'000));
  assume_shard_speeds(rig, layout, {1, 100, 100});
  rig.erase(layout.shards[2]);
  EXPECT_EQ(rig.read(layout), noise(20'000));
}

TEST(Steering, FindsOutThatASlowAccountHasRecovered) {
  Rig rig(1, 1, kMindsAMinute);
  const Bytes pack = noise(kMiB);
  const PackLayout layout = rig.store(pack);
  assume_shard_speeds(rig, layout, {100, 100'000});
  rig.holder(layout.shards[1]).set_mode(Mode::hung);
  EXPECT_TRUE(rig.read(layout) == pack);
  EXPECT_GT(rig.reader.speeds().speed(rig.position_of(layout.shards[0])), 1000U);
}

TEST(Steering, ReadsMostOfAPackWholeRatherThanSomeOfItTwice) {
  Rig rig(2, 1);
  const Bytes pack = noise(2 * kMiB);
  const PackLayout layout = rig.store(pack);
  rig.pool.note_failure(rig.position_of(layout.shards[0]), Error(Fault::unreachable, "away"));
  const uint32_t size = layout.size - 3000;
  EXPECT_TRUE(rig.reader.read(layout, 1000, size).view() == ByteView(pack).substr(1000, size));
  EXPECT_THAT(bytes_read_from(rig, layout), ElementsAre(0, kMiB, kMiB));
}

TEST(Measuring, CountsLargeTransfersByTheirPulse) {
  Speedometer meter(2);
  std::atomic<uint64_t> pulse = 7;
  const Call call{.pulse = &pulse};
  {
    Speedometer::Transfer small(meter, 0, kKiB, call);
    Speedometer::Transfer large(meter, 1, 8 * kMiB, call);
    pulse += 3 * kMiB;
    EXPECT_EQ(meter.backlog(0), 0U);
    EXPECT_EQ(meter.backlog(1), 5 * kMiB);
    small.complete();
    large.complete();
  }
  EXPECT_EQ(meter.backlog(1), 0U);
  EXPECT_EQ(meter.speed(0), std::nullopt);
  EXPECT_NE(meter.measured_speed(1), std::nullopt);
  meter.assume(0, 5000);
  EXPECT_EQ(meter.speed(0), 5000U);
  EXPECT_EQ(meter.measured_speed(0), std::nullopt);
}

}  // namespace
}  // namespace strew::test
