#include <gtest/gtest.h>

#include <bit>
#include <thread>

#include "rig.h"
#include "scheduler/shard_fetcher.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

constexpr Timeouts kQuickToHedge{kSoon, kNever, kNever, kNever};

/// Judges as a seal would, and like one leaves rubbish behind. Returns how many it was offered.
size_t search(Rig& rig, const PackLayout& layout, ByteView pack, uint32_t offset, uint32_t size) {
  size_t offers = 0;
  bool right = false;
  rig.reader.read_until_accepted(layout, offset, size, [&](MutableBytes candidate) {
    ++offers;
    right = view_of(candidate) == pack.substr(offset, size);
    std::ranges::fill(candidate, '?');
    return right;
  });
  EXPECT_TRUE(right);
  return offers;
}

/// What a caller does. It returns only if it got the right bytes.
void read_checked(Rig& rig, const PackLayout& layout, ByteView pack, uint32_t offset,
                  uint32_t size) {
  if (rig.reader.read(layout, offset, size).view() == pack.substr(offset, size)) return;
  search(rig, layout, pack, offset, size);
}

void flip_bit(Rig& rig, const Shard& shard, size_t offset) {
  Bytes bytes = rig.stored(shard);
  bytes.at(offset) ^= 1;
  rig.replace(shard, bytes);
}

enum class Harm { erased, emptied, garbled, offline, denied, hung };
constexpr size_t kHarms = 6;

void inflict(Rig& rig, const Shard& shard, Harm harm) {
  if (harm == Harm::erased) rig.erase(shard);
  if (harm == Harm::emptied) rig.replace(shard, "");
  if (harm == Harm::garbled) {
    rig.replace(shard, noise(rig.stored(shard).size(), 100 + rig.position_of(shard)));
  }
  if (harm == Harm::offline) rig.holder(shard).set_mode(Mode::offline);
  if (harm == Harm::denied) rig.holder(shard).set_mode(Mode::denied);
  if (harm == Harm::hung) rig.holder(shard).set_mode(Mode::hung);
}

/// Calls `check` for every way to do one of `kinds` harms to each of `count` shards.
template <typename Check>
void for_every_harm(size_t k, size_t m, size_t count, size_t kinds, Check check) {
  const Bytes pack = noise(100 * k - 1);
  size_t ways = 1;
  for (size_t i = 0; i < count; ++i) ways *= kinds;
  for (size_t victims = 0; victims < size_t{1} << (k + m); ++victims) {
    if (static_cast<size_t>(std::popcount(victims)) != count) continue;
    for (size_t way = 0; way < ways; ++way) {
      SCOPED_TRACE(testing::Message() << k << "+" << m << " shards " << victims << " way " << way);
      Rig rig(k, m, kQuickToHedge);
      const PackLayout layout = rig.store(pack);
      for (size_t shard = 0, digits = way; shard < k + m; ++shard) {
        if ((victims >> shard & 1U) == 0) continue;
        inflict(rig, layout.shards[shard], static_cast<Harm>(digits % kinds));
        digits /= kinds;
      }
      check(rig, layout, pack);
    }
  }
}

TEST(Reading, SurvivesEveryHarmToMShards) {
  for (const auto& [k, m] : {std::pair(1U, 1U), {2, 1}, {5, 1}, {1, 2}, {2, 2}, {3, 2}}) {
    for_every_harm(k, m, m, kHarms, [](Rig& rig, const PackLayout& layout, ByteView pack) {
      read_checked(rig, layout, pack, 0, layout.size);
      read_checked(rig, layout, pack, 10, 20);
      if (layout.data_shards > 1) read_checked(rig, layout, pack, 90, 30);
      search(rig, layout, pack, layout.size / 3, layout.size / 2);
    });
  }
}

TEST(Reading, SurvivesEveryDamageToThreeShards) {
  for_every_harm(3, 3, 3, 3, [](Rig& rig, const PackLayout& layout, ByteView pack) {
    search(rig, layout, pack, 150, 100);
    read_checked(rig, layout, pack, 0, layout.size);
  });
}

TEST(Reading, FailsWhenOneMoreIsHarmedAndSaysWhetherWaitingCouldHelp) {
  for (const auto& [k, m] : {std::pair(1U, 0U), {1, 1}, {2, 1}, {2, 2}}) {
    for_every_harm(k, m, m + 1, 4, [](Rig& rig, const PackLayout& layout, ByteView pack) {
      const bool any_away = std::ranges::any_of(rig.accounts, [](const auto& account) {
        return bool(fails_with(Fault::unreachable, "", [&] { account->list("", {}); }));
      });
      EXPECT_TRUE(fails_with(any_away ? Fault::unreachable : Fault::corrupt, "",
                             [&] { read_checked(rig, layout, pack, 0, layout.size); }));
    });
  }
}

TEST(Reading, FailsAtLastWhenTooManyHang) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  std::vector<Member> members;
  for (const size_t position : rig.pool.everyone()) members.push_back(rig.pool.member(position));
  AccountPool pool(members, {kSoon, kSoon, kSoon, 5 * kSoon}, rig.reporter);
  PackReader reader(pool, rig.reporter);
  rig.holder(layout.shards[0]).set_mode(Mode::hung);
  rig.holder(layout.shards[2]).set_mode(Mode::stuck);
  EXPECT_TRUE(fails_with(Fault::unreachable, "no answer", [&] { reader.read(layout, 0, 200); }));
  EXPECT_TRUE(fails_with(Fault::unreachable, "no answer", [&] {
    reader.read_until_accepted(layout, 0, 200, [](MutableBytes) { return true; });
  }));
}

TEST(Reading, GivesEveryRangeWithAndWithoutAShard) {
  Rig rig(3, 1);
  const Bytes pack = noise(13);
  const PackLayout layout = rig.store(pack);
  for (int round = 0; round < 2; ++round) {
    for (uint32_t offset = 0; offset <= pack.size(); ++offset) {
      for (uint32_t size = 0; offset + size <= pack.size(); ++size) {
        EXPECT_EQ(rig.reader.read(layout, offset, size).view(), pack.substr(offset, size));
      }
    }
    rig.erase(layout.shards[1]);
  }
}

TEST(Reading, RefusesAnImpossiblePlace) {
  Rig rig(2, 1);
  PackLayout layout = rig.store("pack");
  EXPECT_TRUE(fails_with(Fault::corrupt, "impossible", [&] { rig.reader.read(layout, 2, 3); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "impossible", [&] { rig.reader.read(layout, ~0U, 2); }));
  for (const uint32_t data_shards : {0, 4}) {
    layout.data_shards = data_shards;
    EXPECT_TRUE(fails_with(Fault::corrupt, "impossible", [&] { rig.read(layout); }));
    EXPECT_TRUE(fails_with(Fault::corrupt, "impossible", [&] { rig.reader.rebuild(layout, {0}); }));
  }
}

TEST(Reading, FetchesOnlyWhatItNeeds) {
  Rig rig(3, 1);
  const PackLayout layout = rig.store(noise(3000));
  const auto fetched = [&] {
    std::vector<uint64_t> bytes;
    bytes.reserve(layout.shards.size());
    for (const Shard& shard : layout.shards) bytes.push_back(rig.holder(shard).bytes_read());
    return bytes;
  };
  rig.reader.read(layout, 990, 30);
  EXPECT_THAT(fetched(), ElementsAre(10, 20, 0, 0));
  rig.erase(layout.shards[2]);
  rig.reader.read(layout, 2100, 5);
  EXPECT_THAT(fetched(), ElementsAre(15, 25, 0, 5));
  rig.read(layout);
  EXPECT_THAT(fetched(), ElementsAre(1015, 1025, 0, 1005));
}

TEST(Reading, BlamesTheShardAndNotTheAccountForWhatIsMissingOrCut) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(2000));
  const Shard& victim = layout.shards[0];
  rig.replace(victim, rig.stored(victim).substr(0, 500));
  for (int i = 0; i < 3; ++i) EXPECT_EQ(rig.read(layout), noise(2000));
  EXPECT_EQ(rig.holder(victim).count(Operation::read), 1U);
  EXPECT_EQ(rig.pool.health(rig.position_of(victim)), Health::ok);
  EXPECT_THAT(rig.reporter.warnings(), HasSubstr(rig.quoted_name(victim) + " lacks"));
  EXPECT_EQ(rig.warning_count(), 1U);
  EXPECT_THAT(rig.reader.take_damaged(), ElementsAre(victim.id));
  EXPECT_THAT(rig.reader.take_damaged(), IsEmpty());

  rig.erase(layout.shards[2]);
  EXPECT_EQ(rig.reader.read(layout, 0, 500).view(), noise(500));
}

TEST(Reading, NamesJustTheAccountThatFlippedABit) {
  for (const size_t k : {1, 2, 4}) {
    Rig rig(k, 1);
    const Bytes pack = noise(100 * k);
    const PackLayout layout = rig.store(pack);
    const Shard& victim = layout.shards[k - 1];
    flip_bit(rig, victim, 7);
    for (int i = 0; i < 3; ++i) read_checked(rig, layout, pack, 0, layout.size);
    EXPECT_EQ(rig.reporter.warnings(),
              "account " + rig.quoted_name(victim) +
                  " gave damaged data, which was read from parity; run `strew sync` to mend it\n");
    EXPECT_THAT(rig.reader.take_damaged(), ElementsAre(victim.id));
    EXPECT_EQ(rig.holder(victim).count(Operation::read), 2U);
  }
}

TEST(Reading, BlamesNobodyOnTheWordOfAShardThatWasNotJudged) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  flip_bit(rig, layout.shards[1], 7);
  search(rig, layout, noise(200), 0, 50);
  EXPECT_EQ(rig.reporter.warnings(), "");
}

TEST(Reading, SeesThroughSwappedShards) {
  Rig rig(2, 2);
  const PackLayout layout = rig.store(noise(2000));
  const Bytes first = rig.stored(layout.shards[0]);
  rig.replace(layout.shards[0], rig.stored(layout.shards[3]));
  rig.replace(layout.shards[3], first);
  read_checked(rig, layout, noise(2000), 100, 100);
  EXPECT_THAT(rig.reader.take_damaged(),
              UnorderedElementsAre(layout.shards[0].id, layout.shards[3].id));
}

TEST(Reading, TriesTheLikeliestWaysFirstAndStopsAtItsBound) {
  Rig rig(26, 6);
  const Bytes pack = noise(26 * 20);
  const PackLayout layout = rig.store(pack);
  inflict(rig, layout.shards[0], Harm::garbled);
  EXPECT_EQ(search(rig, layout, pack, 0, 10), 1U);
  inflict(rig, layout.shards[30], Harm::garbled);
  inflict(rig, layout.shards[31], Harm::garbled);
  search(rig, layout, pack, 0, 10);

  size_t offers = 0;
  EXPECT_TRUE(fails_with(Fault::corrupt, "beyond", [&] {
    rig.reader.read_until_accepted(layout, 0, 10, [&](MutableBytes) { return ++offers == 0; });
  }));
  EXPECT_LE(offers, PackReader::kMostCandidates);
}

TEST(Reading, CountsShardsOnUnknownAccountsAsLost) {
  Rig rig(2, 1);
  PackLayout layout = rig.store(noise(200));
  layout.shards[0].account = random_id<AccountId>();
  EXPECT_EQ(rig.read(layout), noise(200));
  EXPECT_TRUE(fails_with(Fault::conflict, "no longer", [&] { rig.reader.rebuild(layout, {0}); }));
  layout.shards[2].account = random_id<AccountId>();
  EXPECT_TRUE(fails_with(Fault::corrupt, "no longer", [&] { rig.read(layout); }));
}

TEST(Reading, GoesAroundAnAccountThatHangsOrTricklesAndNamesIt) {
  for (const Mode mode : {Mode::hung, Mode::trickling}) {
    Rig rig(1, 1, {10 * kSoon, kNever, kNever, kNever});
    const PackLayout layout = rig.store("pack");
    rig.holder(layout.shards[0]).set_mode(mode);
    EXPECT_EQ(rig.read(layout), "pack");
    EXPECT_THAT(rig.reporter.warnings(), HasSubstr(rig.quoted_name(layout.shards[0]) + " is slow"));
  }
}

TEST(Reading, AvoidsASlowAccountUntilNothingElseWillDo) {
  Rig rig(1, 1);
  const PackLayout layout = rig.store("pack");
  Reputation reputation(rig.pool, rig.reporter);
  reputation.blame_for_delay(rig.position_of(layout.shards[0]));
  for (const uint64_t reads : {0, 1}) {
    ShardFetcher fetcher(rig.pool, reputation, layout, ShardFetcher::Check::nothing);
    while (!fetcher.pursue({0, 4}, 0, Buffer(4))) fetcher.wait();
    EXPECT_EQ(rig.holder(layout.shards[0]).count(Operation::read), reads);
    rig.erase(layout.shards[1]);
  }
}

TEST(Reading, TakesTheSlowAnswerIfParityIsSlowerOrGone) {
  for (const Mode parity_mode : {Mode::hung, Mode::offline}) {
    Rig rig(1, 1, kQuickToHedge);
    const PackLayout layout = rig.store("pack");
    const auto slow = rig.accounts[rig.position_of(layout.shards[0])];
    slow->set_mode(Mode::hung);
    rig.holder(layout.shards[1]).set_mode(parity_mode);
    rig.holder(layout.shards[1]).set_hook([slow](auto, auto) { slow->set_mode(Mode::ok); });
    EXPECT_EQ(rig.read(layout), "pack");
    EXPECT_THAT(rig.reporter.warnings(), testing::Not(HasSubstr("slow")));
  }
}

TEST(Reading, NeverLetsAnAbandonedFetchTouchWhatItReturned) {
  Rig rig(2, 1, kQuickToHedge);
  const PackLayout layout = rig.store(noise(2000));
  MemoryAccount& stuck = rig.holder(layout.shards[0]);
  inflict(rig, layout.shards[0], Harm::garbled);
  stuck.set_mode(Mode::stuck);
  rig.holder(layout.shards[2]).set_hook([&stuck](auto, auto) {
    while (stuck.count(Operation::read) == 0) std::this_thread::sleep_for(1ms);
  });
  const Buffer bytes = rig.reader.read(layout, 0, 2000);
  stuck.set_mode(Mode::ok);
  while (stuck.bytes_read() == 0) std::this_thread::sleep_for(1ms);
  EXPECT_EQ(bytes.view(), noise(2000));
}

TEST(Reading, AsksAnUnreachableAccountOnlyOnce) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  inflict(rig, layout.shards[0], Harm::offline);
  for (int i = 0; i < 5; ++i) EXPECT_EQ(rig.read(layout), noise(200));
  EXPECT_EQ(rig.holder(layout.shards[0]).count(Operation::read), 1U);
  EXPECT_EQ(rig.pool.health(rig.position_of(layout.shards[0])), Health::offline);
  EXPECT_EQ(rig.warning_count(), 1U);
  EXPECT_THAT(rig.reader.take_damaged(), IsEmpty());
}

TEST(Reading, GivesAnAccountThatStumbledASecondChanceWhenItIsNeeded) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  inflict(rig, layout.shards[2], Harm::erased);
  rig.holder(layout.shards[0]).set_hook([calls = std::make_shared<int>()](auto, auto) {
    if (++*calls == 1) throw Error(Fault::unreachable, "503");
  });
  EXPECT_EQ(rig.read(layout), noise(200));
  EXPECT_EQ(rig.pool.health(rig.position_of(layout.shards[0])), Health::ok);
}

TEST(Reading, TriesAnOfflineAccountAsALastResortButConcludesNothingFromIt) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  const size_t offline = rig.position_of(layout.shards[0]);
  rig.pool.note_failure(offline, Error(Fault::unreachable, "no marker"));
  inflict(rig, layout.shards[2], Harm::erased);
  EXPECT_EQ(rig.read(layout), noise(200));
  EXPECT_EQ(rig.pool.health(offline), Health::offline);

  const MemoryAccount::Objects objects = rig.accounts[offline]->snapshot();
  rig.accounts[offline]->restore({});
  for (int i = 0; i < 5; ++i) {
    EXPECT_TRUE(fails_with(Fault::unreachable, "no marker", [&] { rig.read(layout); }));
  }
  EXPECT_EQ(rig.accounts[offline]->count(Operation::read), 2U);
  EXPECT_THAT(rig.reader.take_damaged(), ElementsAre(layout.shards[2].id));

  rig.accounts[offline]->restore(objects);
  rig.pool.note_recovery(offline);
  EXPECT_EQ(rig.read(layout), noise(200));
}

TEST(Reading, WaitsOnlyBrieflyForAnOfflineAccount) {
  Rig rig(1, 0, {kNever, kSoon, kNever, kNever});
  const PackLayout layout = rig.store("pack");
  rig.accounts[0]->set_mode(Mode::hung);
  rig.pool.note_failure(0, Error(Fault::unreachable, "timed out"));
  EXPECT_TRUE(fails_with(Fault::unreachable, "'a' is away", [&] { rig.read(layout); }));
}

TEST(Rebuilding, RestoresAnyShardByteForByteDespiteAnotherHarm) {
  for (size_t target = 0; target < 5; ++target) {
    for (size_t harm = 0; harm < kHarms; ++harm) {
      Rig rig(3, 2, kQuickToHedge);
      const PackLayout layout = rig.store(noise(1000));
      const Bytes original = rig.stored(layout.shards[target]);
      inflict(rig, layout.shards[target], Harm::garbled);
      inflict(rig, layout.shards[(target + 1) % 5], static_cast<Harm>(harm));
      rig.reader.rebuild(layout, {target});
      EXPECT_EQ(rig.stored(layout.shards[target]), original) << target << " " << harm;
    }
  }
}

TEST(Rebuilding, WritesNothingFromShardsThatFailTheirChecksums) {
  Rig rig(2, 1);
  const PackLayout layout = rig.store(noise(200));
  rig.erase(layout.shards[0]);
  flip_bit(rig, layout.shards[2], 99);
  EXPECT_TRUE(fails_with(Fault::corrupt, rig.quoted_name(layout.shards[2]),
                         [&] { rig.reader.rebuild(layout, {0}); }));
  EXPECT_EQ(rig.object_count(), 2U);
  EXPECT_THAT(rig.reader.take_damaged(), testing::Contains(layout.shards[2].id));
}

TEST(Rebuilding, DeliversWhatItCanAndForgetsThatDamage) {
  Rig rig(2, 2);
  const PackLayout layout = rig.store(noise(200));
  rig.erase(layout.shards[0]);
  rig.erase(layout.shards[1]);
  rig.read(layout);
  rig.holder(layout.shards[0]).set_mode(Mode::full);
  EXPECT_TRUE(fails_with(Fault::full, rig.quoted_name(layout.shards[0]), [&] {
    rig.reader.rebuild(layout, {0, 1});
  }));
  EXPECT_EQ(rig.stored(layout.shards[1]), noise(200).substr(100));
  EXPECT_THAT(rig.reader.take_damaged(), ElementsAre(layout.shards[0].id));
}

}  // namespace
}  // namespace strew::test
