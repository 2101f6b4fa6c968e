// Damage is found and named, and what only looks like it is not.

#include <gmock/gmock.h>

#include "support/vaults/attention.h"
#include "support/vaults/shorthand.h"
#include "vault/api/health.h"
#include "vault/api/status.h"
#include "vault/api/streams.h"
#include "vault/api/transfer.h"
#include "vault/chunks/chunk_io.h"
#include "vault/core/lost_packs.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

fs::path only_pack_in(const fs::path& home) {
  const std::vector<fs::path> packs(fs::directory_iterator(home / "spool"), {});
  if (packs.size() != 1) throw std::runtime_error("the spool does not hold one pack");
  return packs[0];
}

void flip_last_byte(const fs::path& file) {
  Bytes bytes = contents_of(file);
  bytes.back() ^= 1;
  write_file(file, bytes);
}

enum class Harm { flip, cut };

/// The spool has a large file, and after it a new version of a small one, which is harmed. The
/// second parameter says whether another process finds that.
class HarmedSpool : public testing::TestWithParam<std::tuple<Harm, bool>> {
 protected:
  HarmedSpool() {
    store(vault, "/hit", "the version before");
    spool(vault, "/beside", beside);
    spool(vault, "/hit", hit);
    const fs::path pack = only_pack_in(world.home("first"));
    if (std::get<Harm>(GetParam()) == Harm::flip) {
      flip_last_byte(pack);
    } else {
      fs::resize_file(pack, fs::file_size(pack) - 100);
    }
    if (std::get<bool>(GetParam())) vault = world.open();
  }

  Tree delivered() {
    Vault other = world.join("other");
    EXPECT_EQ(check(other, {.read_fraction = 1}).verdict, CheckReport::Verdict::sound);
    return tree_of(other);
  }

  const Bytes beside = noise(2 * kMiB);
  const Bytes hit = noise(5000, 2);
  World world;
  Vault vault = world.create();
};

INSTANTIATE_TEST_SUITE_P(, HarmedSpool,
                         testing::Combine(testing::Values(Harm::flip, Harm::cut), testing::Bool()));

TEST_P(HarmedSpool, TheFileIsNamedAndHeldBackUntilItIsStoredAgain) {
  vault.commit();
  EXPECT_THAT(world.reporter.warnings(), HasSubstr("'/hit' is damaged on this device"));
  EXPECT_THAT(attention_of(world.open()), ElementsAre(is_item("undelivered", "'/hit' is damaged"),
                                                      is_item("damage", "'/hit' was damaged")));
  EXPECT_FALSE(vault_status(vault).whole);
  store(vault, "/later", "x");
  EXPECT_TRUE(delivered() ==
              Tree({{"/beside", beside}, {"/hit", "the version before"}, {"/later", "x"}}));

  spool(vault, "/hit", hit);
  vault.commit();
  EXPECT_EQ(vault.waiting_bytes(), 0U);
  EXPECT_THAT(attention_of(vault), IsEmpty());
  EXPECT_TRUE(delivered() == Tree({{"/beside", beside}, {"/hit", hit}, {"/later", "x"}}));
}

TEST_P(HarmedSpool, ACheckFindsItBeforeAnyDelivery) {
  const CheckReport report = check(vault);
  ASSERT_EQ(report.lost, 1U);
  EXPECT_EQ(report.at_risk.at(0).path, "/hit");
  rm(vault, "/hit");
  sync(vault);
  EXPECT_THAT(attention_of(vault), IsEmpty());
  EXPECT_TRUE(delivered() == Tree({{"/beside", beside}}));
}

TEST_P(HarmedSpool, PuttingTheSameBytesMendsIt) {
  write_file(world.scratch / "hit", hit);
  vault.commit();
  put(vault, world.scratch / "hit", "/hit", {});
  EXPECT_THAT(attention_of(vault), IsEmpty());
  EXPECT_TRUE(LostPacks(core_of(vault).index).empty());
  EXPECT_TRUE(delivered() == Tree({{"/beside", beside}, {"/hit", hit}}));
}

TEST_P(HarmedSpool, PuttingMendsItAfterACheckAlone) {
  write_file(world.scratch / "hit", hit);
  ASSERT_EQ(check(vault).lost, 1U);
  put(vault, world.scratch / "hit", "/hit", {});
  EXPECT_THAT(attention_of(vault), IsEmpty());
  EXPECT_TRUE(delivered() == Tree({{"/beside", beside}, {"/hit", hit}}));
}

TEST(Spooling, AFileWhosePackHasVanishedIsHeldBackToo) {
  World world;
  Vault vault = world.create();
  store(vault, "/f", "the version before");
  spool(vault, "/f", "the new one");
  fs::remove_all(world.home("first") / "spool");
  vault = world.open();
  vault.commit();
  EXPECT_THAT(attention_of(vault), Contains(is_item("damage", "'/f' was damaged")));
  Vault other = world.join("other");
  EXPECT_EQ(load(other, "/f"), "the version before");
}

TEST(Spooling, APackThatCannotBeReadHoldsBackOnlyItsFilesUntilItCan) {
  World world;
  Vault vault = world.create();
  store(vault, "/f", "the version before");
  spool(vault, "/f", "the new one");
  io_of(vault).spool.close_all();
  // A folder opens as a file does, and fails each read.
  const fs::path pack = only_pack_in(world.home("first"));
  fs::rename(pack, world.scratch / "pack");
  write_file(pack / "gives it a size", "");
  spool(vault, "/beside", "x");
  vault.commit();
  store(vault, "/later", "x");
  EXPECT_THAT(world.reporter.warnings(), HasSubstr("cannot read"));
  EXPECT_THAT(attention_of(world.open()), ElementsAre(is_item("undelivered", "'/f' is damaged"),
                                                      is_item("damage", "'/f' was damaged")));
  EXPECT_EQ(check(vault).lost, 1U);
  Vault other = world.join("other");
  EXPECT_EQ(tree_of(other),
            Tree({{"/beside", "x"}, {"/f", "the version before"}, {"/later", "x"}}));

  fs::remove_all(pack);
  fs::rename(world.scratch / "pack", pack);
  vault = world.open();
  vault.commit();
  EXPECT_THAT(attention_of(vault), IsEmpty());
  other.refresh();
  EXPECT_EQ(load(other, "/f"), "the new one");
}

TEST(Spooling, APackIsCheckedBeforeItsFileIsWhole) {
  World world;
  Vault vault = world.create();
  {
    FileWriter writer(vault, Route::spool);
    writer.write(noise(32 * kMiB));
    wait_until([&] { return !io_of(vault).spool.closed().empty(); });
    const PackId first = io_of(vault).spool.closed().at(0);
    flip_last_byte(world.home("first") / "spool" / (first.hex() + ".pack"));
    EXPECT_TRUE(fails_with(Fault::corrupt, "spool is damaged", [&] { vault.upload_spool(); }));
    writer.finish(Path::parse("/film"), {});
  }
  vault.commit();
  EXPECT_THAT(attention_of(vault), Contains(is_item("damage", "'/film'")));
  Vault other = world.join("other");
  EXPECT_THAT(tree_of(other), IsEmpty());
}

TEST(ReadingData, FindsAChunkThatWasDeliveredWrong) {
  World world;
  Vault vault = world.create();
  const Bytes hit = noise(5000);
  spool(vault, "/beside", "x");
  spool(vault, "/hit", hit);
  ChunkIo& io = io_of(vault);
  io.spool.close_all();
  flip_last_byte(only_pack_in(world.home("first")));
  const PackId id = io.spool.closed().at(0);
  const PackLayout layout = io.core.connections()->store(io.spool.load(id).value());
  {
    Index::Transaction transaction(io.core.index);
    put_pack(transaction, id, layout);
    transaction.commit();
  }
  vault.commit();
  ASSERT_EQ(check(vault).verdict, CheckReport::Verdict::sound);

  const CheckReport report = check(vault, {.read_fraction = 1});
  ASSERT_EQ(report.lost, 1U);
  EXPECT_EQ(report.at_risk.at(0).path, "/hit");
  mv(vault, "/hit", "/moved");
  EXPECT_FALSE(vault_status(vault).whole);
  EXPECT_THAT(attention_of(vault), Contains(is_item("damage", "'/moved' cannot be read")));

  store(vault, "/again", hit);
  EXPECT_EQ(repair(vault, {.read_fraction = 1}).after.verdict, CheckReport::Verdict::sound);
  EXPECT_TRUE(load(vault, "/moved") == hit);
  EXPECT_THAT(attention_of(vault), IsEmpty());
}

void erase_shards(MemoryAccount& account) {
  for (const auto& [name, bytes] : account.snapshot()) {
    if (name.starts_with("data/")) account.erase(name);
  }
}

TEST(Syncing, NamesTheFilesThatItCannotMend) {
  World world;
  Vault vault = world.create();
  store(vault, "/gone", noise(5000));
  erase_shards(world.account(0));
  erase_shards(world.account(1));
  sync(vault);
  EXPECT_THAT(attention_of(world.open()), Contains(is_item("damage", "'/gone' cannot be read")));
  shred(vault, Path::parse("/gone"), Depth::shallow);
  EXPECT_THAT(attention_of(vault), Not(Contains(HasSubstr("gone"))));
}

/// One device knows of many small packs, which the other can merge and delete without asking.
class CleanUpElsewhere : public testing::Test {
 protected:
  CleanUpElsewhere() {
    for (int i = 0; i < 20; ++i) store(cleaner, "/" + std::to_string(i), noise(1000, i));
    vault.refresh();
  }

  void clean_up() {
    collect_garbage(cleaner, {});
    collect_garbage(cleaner, {});
  }
  void expect_no_alarm() {
    EXPECT_THAT(world.reporter.warnings(), Not(HasSubstr("beyond what parity")));
    EXPECT_TRUE(LostPacks(core_of(vault).index).empty());
  }

  World world;
  Vault cleaner = world.create();
  Vault vault = world.join("other");
};

TEST_F(CleanUpElsewhere, IsNoLossToASyncThatWasMending) {
  erase_shards(world.account(2));
  std::atomic<bool> has_begun = false;
  world.account(0).set_hook([&](MemoryAccount::Operation operation, const std::string& name) {
    const bool reads_shard =
        operation != MemoryAccount::Operation::list && name.starts_with("data/");
    if (reads_shard && !has_begun.exchange(true)) clean_up();
  });
  EXPECT_EQ(sync(vault).unmended_objects, 0U);
  EXPECT_TRUE(has_begun);
  expect_no_alarm();
}

TEST_F(CleanUpElsewhere, IsNoLossToAReadJustAfterAnotherHasFailed) {
  const World::Holdings whole = world.snapshot();
  for (size_t i = 0; i < world.size(); ++i) erase_shards(world.account(i));
  EXPECT_THROW(load(vault, "/0"), Error);
  world.restore(whole);
  clean_up();
  EXPECT_TRUE(load(vault, "/1") == noise(1000, 1));
}

TEST_F(CleanUpElsewhere, IsAnOutageToAReadThatCannotMerge) {
  clean_up();
  for (size_t i = 0; i < world.size(); ++i) {
    world.account(i).set_hook([](MemoryAccount::Operation operation, const std::string& /*name*/) {
      if (operation == MemoryAccount::Operation::list) throw Error(Fault::unreachable, "it flaps");
    });
  }
  EXPECT_TRUE(
      fails_with(Fault::unreachable, "too few accounts answer", [&] { load(vault, "/0"); }));
  expect_no_alarm();
}

}  // namespace
}  // namespace strew::test
