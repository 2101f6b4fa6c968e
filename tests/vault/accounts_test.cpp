#include <gmock/gmock.h>

#include <bit>

#include "crypto/key.h"
#include "support/vaults/shorthand.h"
#include "vault/api/files.h"
#include "vault/api/health.h"
#include "vault/api/setup.h"
#include "vault/api/status.h"
#include "vault/api/transfer.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::Not;
using Mode = MemoryAccount::Mode;
using Operation = MemoryAccount::Operation;

/// Files whose chunks lie in every data shard of one pack.
Tree some_files(const Bytes& prefix = "/", uint64_t seed = 1) {
  Tree files;
  for (uint64_t i = 0; i < 4; ++i) files[prefix + std::to_string(i)] = noise(3001, 10 * seed + i);
  return files;
}

Tree operator+(Tree a, const Tree& b) {
  a.insert(b.begin(), b.end());
  return a;
}

/// Calls `change` on each object whose name starts with `prefix`.
void tamper(MemoryAccount& account, std::string_view prefix,
            const std::function<void(Bytes&)>& change) {
  for (auto [name, bytes] : account.snapshot()) {
    if (!name.starts_with(prefix)) continue;
    change(bytes);
    account.set(name, bytes);
  }
}

void erase_all(MemoryAccount& account, std::string_view prefix) {
  for (const auto& [name, bytes] : account.snapshot()) {
    if (name.starts_with(prefix)) account.erase(name);
  }
}

void flip_bits(Bytes& bytes) {
  for (size_t i = bytes.size() / 2 % 500; i < bytes.size(); i += 500) bytes[i] ^= 1;
}

void be_impatient(World& world) {
  world.environment.timeouts = {.hedge = 20ms, .straggler = 200ms, .write = 200ms};
}

/// What a new device finds with only the accounts at `positions` alive.
Tree seen_from(World& world, const std::vector<size_t>& positions) {
  for (size_t i = 0; i < world.size(); ++i) {
    if (std::ranges::count(positions, i) == 0) world.account(i).set_mode(Mode::offline);
  }
  Vault vault = world.join(to_hex(random_bytes(4)), positions);
  Tree tree = tree_of(vault);
  for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(Mode::ok);
  return tree;
}

bool survives_any_loss(World& world, const Tree& files) {
  return seen_from(world, {0, 1}) == files && seen_from(world, {0, 2}) == files &&
         seen_from(world, {1, 2}) == files;
}

Status status_of(Vault& vault) {
  vault.refresh();
  return vault_status(vault);
}

class Accounts : public testing::Test {
 protected:
  Accounts() { store_all(vault_, files_); }

  World world_;
  Vault vault_ = world_.create();
  Tree files_ = some_files();
};

TEST_F(Accounts, AnyTwoOfThreeAndThePassphraseRestoreEverything) {
  EXPECT_TRUE(survives_any_loss(world_, files_));
  EXPECT_EQ(world_.join("second", {2, 0}).accounts(), world_.specs());
  EXPECT_TRUE(fails_with(Fault::unreachable, "needs 2", [&] { world_.join("third", {1}); }));
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "", [&] {
    join_vault(world_.home("third"), "wrong", world_.specs(), false, world_.environment);
  }));
  EXPECT_FALSE(Vault::exists_in(world_.home("third")));
}

struct Misbehaviour {
  const char* name;
  void (*begin)(MemoryAccount&);
};

class OneBadAccount : public testing::TestWithParam<Misbehaviour> {};

TEST_P(OneBadAccount, StopsNeitherReadingNorWriting) {
  World world;
  Vault first = world.create();
  Tree files = some_files();
  store_all(first, files);
  store_all(first, files = files + some_files("/more", 2));
  world.join("second");
  be_impatient(world);
  GetParam().begin(world.account(1));

  Vault second = world.open("second");
  EXPECT_EQ(tree_of(second), files);
  store(second, "/new", files["/new"] = noise(5000, 7));
  Vault third = world.join("third");
  EXPECT_EQ(tree_of(third), files);
  EXPECT_TRUE(status_of(third).whole);
}

INSTANTIATE_TEST_SUITE_P(
    , OneBadAccount,
    testing::Values(
        Misbehaviour{"Offline", [](MemoryAccount& a) { a.set_mode(Mode::offline); }},
        Misbehaviour{"Denied", [](MemoryAccount& a) { a.set_mode(Mode::denied); }},
        Misbehaviour{"Hung", [](MemoryAccount& a) { a.set_mode(Mode::hung); }},
        Misbehaviour{"Stuck", [](MemoryAccount& a) { a.set_mode(Mode::stuck); }},
        Misbehaviour{"Full", [](MemoryAccount& a) { a.set_mode(Mode::full); }},
        Misbehaviour{"Emptied", [](MemoryAccount& a) { a.restore({}); }},
        Misbehaviour{"WithoutKeyPart", [](MemoryAccount& a) { erase_all(a, "keys/"); }},
        Misbehaviour{"WithoutBundles", [](MemoryAccount& a) { erase_all(a, "index/"); }},
        Misbehaviour{"AllLoginPages",
                     [](MemoryAccount& a) { tamper(a, "", [](Bytes& b) { b = "<html>"; }); }},
        Misbehaviour{"WrongButForItsMarker",
                     [](MemoryAccount& a) {
                       for (const char* folder : {"keys/", "heads/", "index/", "data/"}) {
                         tamper(a, folder, flip_bits);
                       }
                     }},
        Misbehaviour{"InventingHeads",
                     [](MemoryAccount& a) {
                       for (int i = 0; i < 20; ++i) {
                         a.set("heads/" + to_hex(random_bytes(8)) + "-ffffffffffffffff-" +
                                   to_hex(random_bytes(16)),
                               "strewh");
                       }
                     }}),
    [](const auto& test) { return test.param.name; });

TEST_F(Accounts, OneWithoutItsMarkerIsOfflineAndLeftAlone) {
  const auto before = world_.account(2).snapshot();
  world_.account(2).restore({});
  Vault vault = world_.open();
  store(vault, "/new", files_["/new"] = "new");
  sync(vault);
  EXPECT_THAT(world_.account(2).snapshot(), testing::IsEmpty());
  EXPECT_EQ(status_of(vault).accounts[2].state, AccountState::offline);
  world_.account(2).restore(before);
  EXPECT_EQ(status_of(vault).accounts[2].state, AccountState::stale);
  sync(vault);
  EXPECT_FALSE(status_of(vault).degraded);
}

TEST_F(Accounts, TooFewNeverMakeANameSeemMissingAndWorkWaitsForThem) {
  for (const size_t i : {0, 1}) world_.account(i).set_mode(Mode::offline);
  Vault vault = world_.open();
  EXPECT_TRUE(fails_with(Fault::unreachable, "'b' is offline", [&] { load(vault, "/unknown"); }));
  EXPECT_TRUE(fails_with(Fault::unreachable, "", [&] { tree_of(vault); }));
  spool(vault, "/new", files_["/new"] = "new");
  EXPECT_TRUE(fails_with(Fault::unreachable, "wait in the home", [&] { vault.commit(); }));
  EXPECT_GT(vault.waiting_bytes(), 0U);
  EXPECT_FALSE(status_of(vault).whole);
  for (const size_t i : {0, 1}) world_.account(i).set_mode(Mode::ok);
  EXPECT_GT(sync(vault).delivered_bytes, 0U);
  EXPECT_EQ(vault.waiting_bytes(), 0U);
  EXPECT_TRUE(survives_any_loss(world_, files_));
}

TEST_F(Accounts, OneThatAsksForARestGetsItWhileTheOthersCarryOn) {
  world_.account(0).set_hook([](Operation, const std::string&) {
    throw Error(Fault::unreachable, "too many requests").with_retry_after(1h);
  });
  store(vault_, "/one", "one");
  const uint64_t puts = world_.account(0).count(Operation::put);
  store(vault_, "/two", "two");
  EXPECT_EQ(world_.account(0).count(Operation::put), puts);
  EXPECT_THAT(world_.reporter.warnings(), HasSubstr("'a' rests for 3600 seconds"));
}

TEST_F(Accounts, CutUploadsCountAsMissingAndAreRebuilt) {
  const auto whole = world_.account(1).snapshot();
  for (const size_t kept : {0, 100}) {
    for (const char* folder : {"keys/", "heads/", "data/"}) {
      tamper(world_.account(1), folder, [&](Bytes& bytes) { bytes.resize(kept); });
    }
    EXPECT_EQ(status_of(vault_).can_lose, 0U);
    EXPECT_EQ(sync(vault_).unmended_objects, 0U);
    EXPECT_TRUE(world_.account(1).snapshot() == whole);
    EXPECT_EQ(status_of(vault_).can_lose, 1U);
  }
}

TEST_F(Accounts, SwappedCutAndFlippedShardsAreReadFromParityNamedAndMended) {
  // Of two packs, parity takes at most one to each account.
  store_all(vault_, some_files("/more", 2));
  files_ = files_ + some_files("/more", 2);
  const World::Holdings whole = world_.snapshot();
  std::vector<Bytes> shards;
  tamper(world_.account(0), "data/", [&](Bytes& bytes) { shards.push_back(bytes); });
  const std::vector<std::function<void(Bytes&)>> harms{
      [&](Bytes& bytes) { bytes = shards.at(bytes == shards[0] ? 1 : 0); },
      [](Bytes& bytes) { bytes.resize(3001 + 16); }, [](Bytes& bytes) { bytes[5] ^= 1; }};
  for (const auto& harm : harms) {
    const size_t said = world_.reporter.warnings().size();
    tamper(world_.account(0), "data/", harm);
    const World::Holdings harmed = world_.snapshot();
    Vault vault = world_.open();
    EXPECT_EQ(tree_of(vault), files_);
    EXPECT_THAT(world_.reporter.warnings().substr(said), HasSubstr("account 'a'"));
    EXPECT_GT(sync(vault).mended_objects, 0U);
    EXPECT_FALSE(world_.snapshot() == harmed);
    world_.restore(whole);
  }
}

TEST_F(Accounts, OnePutBackInTimeIsHealedByTheNextCommit) {
  const auto last_week = world_.account(0).snapshot();
  store(vault_, "/0", files_["/0"] = noise(9000, 5));
  world_.account(0).restore(last_week);
  Vault second = world_.join("second", {0, 1});
  EXPECT_EQ(tree_of(second), files_);
  store(second, "/new", files_["/new"] = "new");
  EXPECT_FALSE(status_of(second).degraded);
  EXPECT_TRUE(survives_any_loss(world_, files_));
  EXPECT_THAT(world_.reporter.warnings(), Not(HasSubstr("rollback")));
}

TEST_F(Accounts, AllPutBackInTimeIsReportedAndTheIndexRestored) {
  const World::Holdings last_week = world_.snapshot();
  mv(vault_, "/0", "/moved");
  vault_.commit();
  world_.restore(last_week);
  Vault vault = world_.open();
  EXPECT_THAT(world_.reporter.warnings(), HasSubstr("rollback"));
  sync(vault);
  EXPECT_EQ(seen_from(world_, {1, 2}).at("/moved"), files_.at("/0"));
}

TEST_F(Accounts, DataThatAllHaveLostIsStoredAgainAndNotReused) {
  const std::vector<std::function<void(Vault&)>> ways_to_find_out{
      [](Vault& vault) { EXPECT_GT(sync(vault).unmended_objects, 0U); },
      [](Vault& vault) { EXPECT_THROW(load(vault, "/source/file"), Error); }};
  for (const auto& find_out : ways_to_find_out) {
    const Bytes bytes = random_bytes(5000);
    write_file(world_.scratch / "source/file", bytes);
    const World::Holdings last_week = world_.snapshot();
    put(vault_, world_.scratch / "source", "/", {});
    world_.restore(last_week);
    Vault vault = world_.open();
    find_out(vault);
    EXPECT_EQ(put(vault, world_.scratch / "source", "/", {}).files, 1U);
    EXPECT_EQ(seen_from(world_, {0, 1}).at("/source/file"), bytes);
    EXPECT_EQ(put(vault, world_.scratch / "source", "/", {}).files, 0U);
  }
}

TEST_F(Accounts, ShardsThatComeBackAreWholeAgain) {
  const World::Holdings whole = world_.snapshot();
  for (const size_t i : {0, 1}) erase_all(world_.account(i), "data/");
  {
    Vault vault = world_.open();
    EXPECT_TRUE(fails_with(Fault::corrupt, "", [&] { tree_of(vault); }));
    EXPECT_FALSE(status_of(vault).whole);
  }
  world_.restore(whole);
  Vault vault = world_.open();
  EXPECT_EQ(sync(vault).unmended_objects, 0U);
  EXPECT_EQ(status_of(vault).can_lose, 1U);
}

TEST_F(Accounts, WhatIsWrittenWhileOneIsAwayKeepsItsParity) {
  world_.account(2).set_mode(Mode::offline);
  store(vault_, "/new", files_["/new"] = noise(9000, 5));
  EXPECT_THAT(world_.reporter.warnings(), HasSubstr("keeps its parity"));
  world_.account(2).set_mode(Mode::ok);
  EXPECT_TRUE(survives_any_loss(world_, files_));
}

TEST_F(Accounts, ADamagedKeyPartIsNamedAndMended) {
  const auto whole = world_.account(0).snapshot();
  tamper(world_.account(0), "keys/", [](Bytes& bytes) { bytes.back() ^= 1; });
  Vault second = world_.join("second");
  EXPECT_THAT(world_.reporter.warnings(), HasSubstr("key part on account 'a'"));
  EXPECT_TRUE(fails_with(Fault::corrupt, "key part", [&] { world_.join("third", {0, 1}); }));
  sync(second);
  EXPECT_EQ(seen_from(world_, {0, 1}), files_);
}

TEST_F(Accounts, AFullOneIsNamedAndStillTakesCommits) {
  world_.account(0).set_capacity(world_.stored_bytes() / 3);
  store(vault_, "/new", files_["/new"] = noise(600 * kKiB));
  EXPECT_THAT(world_.reporter.warnings(), HasSubstr("'a' is full"));
  EXPECT_TRUE(survives_any_loss(world_, files_));
  EXPECT_EQ(status_of(vault_).accounts[0].state, AccountState::full);
  world_.account(0).set_capacity(std::nullopt);
  sync(vault_);
  EXPECT_EQ(status_of(vault_).accounts[0].state, AccountState::ok);
}

TEST_F(Accounts, WithAllFullStoringFailsAndReadingAndRemovingWork) {
  for (const size_t i : {0, 1, 2}) world_.account(i).set_capacity(world_.stored_bytes() / 3);
  EXPECT_TRUE(fails_with(Fault::full, "is full", [&] { store(vault_, "/new", noise(9000)); }));
  EXPECT_EQ(tree_of(vault_), files_);
  rm(vault_, "/0");
  vault_.commit();
  files_.erase("/0");
  EXPECT_EQ(seen_from(world_, {0, 2}), files_);
}

TEST(Quota, NarrowsPacksAndThenRefuses) {
  World world;
  std::vector<AccountSpec> specs = world.specs();
  specs[0].url += "?quota=1MiB";
  specs[1].url += "?quota=3MiB";
  Vault vault = create_vault(world.home("first"), kPassphrase, specs, 1, world.environment);
  store(vault, "/wide", noise(600 * kKiB, 1));
  store(vault, "/narrow", noise(1500 * kKiB, 2));
  EXPECT_LT(world.account(0).bytes_put(), kMiB);
  EXPECT_EQ(status_of(vault).can_lose, 1U);
  Vault later = world.open();
  EXPECT_TRUE(fails_with(Fault::full, "quota", [&] { store(later, "/more", noise(kMiB, 3)); }));
}

TEST(NewVaults, RefuseTwoAddressesOfOnePlaceAndLeaveNothing) {
  World world;
  std::vector<AccountSpec> specs = world.specs();
  specs[2].url = specs[0].url + "/alias";
  EXPECT_TRUE(fails_with(Fault::invalid, "same place", [&] {
    create_vault(world.home("first"), kPassphrase, specs, 1, world.environment);
  }));
  EXPECT_EQ(world.stored_bytes(), 0U);
  world.create();
  const World::Holdings made = world.snapshot();
  EXPECT_TRUE(fails_with(Fault::exists, "already holds a vault", [&] { world.create("other"); }));
  EXPECT_TRUE(world.snapshot() == made);
}

TEST(OneAccount, StoresAndGivesAnErrorForDamage) {
  World world(1);
  Vault vault = world.create();
  store_all(vault, some_files());
  EXPECT_EQ(seen_from(world, {0}), some_files());
  tamper(world.account(0), "data/", flip_bits);
  EXPECT_TRUE(fails_with(Fault::corrupt, "", [&] { seen_from(world, {0}); }));
}

TEST(Mirror, DeliversWhatOneSideMissedFromAnyDevice) {
  World world(2);
  Vault vault = world.create();
  world.account(1).set_mode(Mode::offline);
  store_all(vault, some_files());
  EXPECT_THAT(world.reporter.warnings(), HasSubstr("lacks parity"));
  world.account(1).set_mode(Mode::ok);
  Vault second = world.join("second");
  EXPECT_GT(status_of(second).pending_bytes, 0U);
  second.commit();
  EXPECT_EQ(status_of(second).pending_bytes, 0U);
  EXPECT_EQ(seen_from(world, {1}), some_files());
}

/// Each file is right or an error. Returns how many were right.
size_t count_readable(Vault& vault, const Tree& files) {
  size_t readable = 0;
  for (const auto& [path, bytes] : files) {
    try {
      EXPECT_EQ(load(vault, path), bytes);
      ++readable;
    } catch (const Error& error) {
      EXPECT_THAT(error.fault(), testing::AnyOf(Fault::unreachable, Fault::corrupt));
    }
  }
  return readable;
}

class EveryLoss : public testing::TestWithParam<std::tuple<size_t, size_t>> {};

TEST_P(EveryLoss, OfMAccountsReadsBackAndOfOneMoreIsAnError) {
  const auto [data, parity] = GetParam();
  World world(data + parity);
  const Tree files{{"/file", noise(1000)}};
  Vault vault = world.create("first", parity);
  store_all(vault, files);
  const World::Holdings whole = world.snapshot();
  for (unsigned lost = 0; lost < 1U << world.size(); ++lost) {
    const size_t count = std::popcount(lost);
    if (count != parity && count != parity + 1) continue;
    SCOPED_TRACE(lost);
    // An account vanishes, loses its shards or lies, by turns.
    for (size_t i = 0; i < world.size(); ++i) {
      world.account(i).set_mode(Mode::ok);
      if ((lost >> i & 1U) == 0) continue;
      const size_t way = (i + lost / 3) % 3;
      if (way == 0) world.account(i).set_mode(Mode::offline);
      if (way == 1) erase_all(world.account(i), "data/");
      if (way == 2) tamper(world.account(i), "data/", [](Bytes& b) { b = random_bytes(b.size()); });
    }
    Vault reader = world.open();
    ASSERT_EQ(count_readable(reader, files), count == parity ? 1U : 0U);
    world.restore(whole);
  }
}

INSTANTIATE_TEST_SUITE_P(, EveryLoss,
                         testing::Combine(testing::Range<size_t>(1, 7),
                                          testing::Range<size_t>(0, 4)));

}  // namespace
}  // namespace strew::test
