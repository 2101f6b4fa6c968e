#include <gtest/gtest.h>

#include <future>
#include <set>

#include "rig.h"

namespace strew::test {
namespace {

using testing::HasSubstr;

std::string shape_of(const PackLayout& layout) {
  return std::to_string(layout.data_shards) + "+" + std::to_string(layout.parity_shards());
}

TEST(Writing, StoresWhatTheLayoutSays) {
  for (const auto& [k, m] : {std::pair(1U, 0U), {1, 1}, {2, 1}, {3, 0}, {4, 2}, {29, 3}}) {
    for (const size_t size : {1, 5, 4096, 100'003}) {
      Rig rig(k, m);
      const PackLayout layout = rig.store(noise(size));
      ASSERT_EQ(layout.data_shards, k);
      ASSERT_EQ(layout.shards.size(), k + m);
      Bytes joined;
      for (size_t i = 0; i < k + m; ++i) {
        const Bytes bytes = rig.stored(layout.shards[i]);
        EXPECT_EQ(bytes.size(), layout.shard_size());
        EXPECT_EQ(keyed_checksum(layout.check_key, i, bytes), layout.shards[i].checksum);
        EXPECT_EQ(rig.accounts[i]->snapshot().size(), 1U);
        if (i < k) joined += bytes;
      }
      EXPECT_TRUE(joined == noise(size) + Bytes(k * layout.shard_size() - size, '\0'));
      EXPECT_TRUE(rig.read(layout) == noise(size));
      EXPECT_EQ(rig.reporter.warnings(), "");
    }
  }
}

TEST(Writing, TakesPacksUpToTheLimit) {
  Rig rig(3, 1);
  const Bytes pack = noise(kMaxPackSize);
  EXPECT_TRUE(rig.read(rig.store(pack)) == pack);
  EXPECT_TRUE(fails_with(Fault::invalid, "pack", [&] { rig.store(pack + "x"); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "pack", [&] { rig.store(""); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "parity", [&] { PackWriter(rig.pool, 4, rig.reporter); }));
}

TEST(Writing, RotatesParityFromARandomStart) {
  Rig rig(3, 1);
  std::set<AccountId> in_turn;
  std::set<AccountId> at_the_start;
  for (int i = 0; i < 4; ++i) in_turn.insert(rig.store("pack").shards.back().account);
  for (int i = 0; i < 200; ++i) {
    PackWriter writer(rig.pool, 1, rig.reporter);
    at_the_start.insert(writer.store(Buffer::copy_of("pack")).shards.back().account);
  }
  EXPECT_EQ(in_turn.size(), 4U);
  EXPECT_EQ(at_the_start.size(), 4U);
}

TEST(Writing, NarrowsAroundAnAccountThatFailsAndTidiesUp) {
  for (const Mode mode : {Mode::offline, Mode::denied, Mode::full}) {
    Rig rig(2, 1);
    rig.accounts[1]->set_mode(mode);
    for (int i = 0; i < 3; ++i) {
      const PackLayout layout = rig.store(noise(1001));
      EXPECT_EQ(shape_of(layout), "1+1");
      for (const Shard& shard : layout.shards) EXPECT_EQ(rig.stored(shard), noise(1001));
    }
    EXPECT_EQ(rig.object_count(), 6U);
    EXPECT_EQ(rig.accounts[1]->count(Operation::put), 1U);
    EXPECT_THAT(rig.reporter.warnings(), HasSubstr("2 of 3 accounts, because 'b' is"));
    EXPECT_EQ(rig.warning_count(), 2U);

    rig.accounts[1]->set_mode(Mode::ok);
    rig.pool.note_recovery(1);
    EXPECT_EQ(shape_of(rig.store("pack")), "2+1");
  }
}

TEST(Writing, NarrowsAroundHungAccounts) {
  Rig rig(4, 2, {kNever, kSoon, kSoon, kNever});
  rig.accounts[0]->set_mode(Mode::hung);
  rig.accounts[3]->set_mode(Mode::stuck);
  const PackLayout layout = rig.store(noise(1001));
  EXPECT_EQ(shape_of(layout), "2+2");
  EXPECT_EQ(rig.read(layout), noise(1001));
  EXPECT_EQ(rig.pool.health(3), Health::offline);
}

TEST(Writing, NeverReusesANameAndLeavesARestingAccountAlone) {
  Rig rig(2, 1);
  std::set<std::string> names;
  rig.accounts[0]->set_hook([&](Operation operation, const std::string& name) {
    if (operation == Operation::put) names.insert(name);
  });
  rig.accounts[2]->set_hook(
      [](auto, auto) { throw Error(Fault::unreachable, "503").with_retry_after(3600s); });
  EXPECT_EQ(rig.read(rig.store("one")) + rig.read(rig.store("two")), "onetwo");
  EXPECT_EQ(names.size(), 3U);
  EXPECT_EQ(rig.accounts[2]->count(Operation::put), 1U);
}

TEST(Writing, OwesAnAbsentMirrorItsCopy) {
  Rig rig(1, 1);
  rig.accounts[0]->set_mode(Mode::offline);
  rig.store("another");
  const PackLayout layout = rig.store(noise(1000));
  ASSERT_EQ(shape_of(layout), "1+1");
  EXPECT_EQ(rig.position_of(layout.shards[1]), 0U);
  EXPECT_THAT(rig.reporter.warnings(), HasSubstr("lacks parity, because 'a' is away"));
  EXPECT_EQ(rig.warning_count(), 2U);
  EXPECT_EQ(rig.read(layout), noise(1000));

  rig.accounts[0]->set_mode(Mode::ok);
  EXPECT_TRUE(fails_with(Fault::unreachable, "'a'", [&] { rig.reader.rebuild(layout, {1}); }));
  EXPECT_TRUE(rig.accounts[0]->snapshot().empty());
  rig.pool.note_recovery(0);
  rig.reader.rebuild(layout, {1});
  rig.accounts[1]->set_mode(Mode::offline);
  EXPECT_EQ(rig.read(layout), noise(1000));
}

TEST(Writing, OwesOnlyWhatTheParityLacks) {
  Rig rig(2, 2);
  rig.accounts[0]->set_mode(Mode::offline);
  rig.accounts[2]->set_mode(Mode::denied);
  const PackLayout layout = rig.store("pack");
  ASSERT_EQ(shape_of(layout), "1+2");
  EXPECT_EQ(rig.stored(layout.shards[0]) + rig.stored(layout.shards[1]), "packpack");
  EXPECT_EQ(rig.position_of(layout.shards[2]) % 2, 0U);
}

TEST(Writing, FailsWithFewerThanKReachable) {
  Rig rig(2, 1);
  rig.accounts[0]->set_mode(Mode::offline);
  rig.accounts[2]->set_mode(Mode::offline);
  EXPECT_TRUE(fails_with(Fault::unreachable, "'c' is offline", [&] { rig.store("pack"); }));
  EXPECT_EQ(rig.object_count(), 0U);
}

TEST(Writing, FailsRatherThanDropParityForLackOfRoom) {
  for (const Mode other : {Mode::full, Mode::offline}) {
    Rig rig(2, 1);
    const PackLayout earlier = rig.store("earlier");
    rig.accounts[0]->set_mode(Mode::full);
    rig.accounts[2]->set_mode(other);
    EXPECT_TRUE(fails_with(Fault::full, "'a' is full, 'c' is", [&] { rig.store("pack"); }));
    EXPECT_EQ(rig.accounts[1]->snapshot().size(), 1U);
    EXPECT_EQ(rig.read(earlier), "earlier");
  }
}

TEST(Writing, KeepsWithinTheRoomItIsGiven) {
  Rig rig(2, 1);
  rig.writer.limit_room(0, 1000);
  rig.writer.limit_room(1, 2600);
  EXPECT_EQ(shape_of(rig.store(noise(1000))), "2+1");
  EXPECT_EQ(shape_of(rig.store(noise(1000))), "2+1");
  EXPECT_EQ(shape_of(rig.store(noise(1000))), "1+1");
  // The 600 bytes left on 'b' would hold half of this pack, but not all of it.
  EXPECT_TRUE(fails_with(Fault::full, "'a' is full, 'b' is full. Make room",
                         [&] { rig.store(noise(1000)); }));
  EXPECT_EQ(shape_of(rig.store(noise(600))), "1+1");
  EXPECT_EQ(rig.accounts[0]->bytes_put(), 1000U);
  EXPECT_EQ(rig.accounts[1]->bytes_put(), 2600U);
  EXPECT_EQ(rig.pool.health(0), Health::ok);
}

TEST(Writing, GivesBackTheRoomOfAnAbandonedAttempt) {
  Rig rig(2, 1);
  rig.writer.limit_room(0, 1000);
  rig.accounts[1]->set_mode(Mode::offline);
  EXPECT_EQ(shape_of(rig.store(noise(1000))), "1+1");
}

TEST(Writing, ServesMoreThreadsThanAnAccountHasWhileOneFails) {
  Rig rig(3, 1);
  rig.accounts[2]->set_capacity(20'000);
  std::vector<std::future<bool>> results;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    results.push_back(std::async(std::launch::async, [&rig, seed] {
      const Bytes pack = noise(3000 + seed, seed);
      return rig.read(rig.store(pack)) == pack;
    }));
  }
  for (std::future<bool>& result : results) EXPECT_TRUE(result.get());
  EXPECT_EQ(rig.accounts[0]->snapshot().size(), 40U);
}

}  // namespace
}  // namespace strew::test
