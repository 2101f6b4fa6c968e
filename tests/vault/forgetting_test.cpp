#include <gmock/gmock.h>

#include "support/vaults/shorthand.h"
#include "support/vaults/test_vault.h"
#include "vault/api/accounts.h"
#include "vault/api/files.h"
#include "vault/api/gc.h"
#include "vault/api/health.h"
#include "vault/api/keys.h"
#include "vault/api/setup.h"
#include "vault/api/status.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

constexpr auto kAway = MemoryAccount::Mode::offline;
constexpr auto kBack = MemoryAccount::Mode::ok;
constexpr GcOptions kKeepNothing{.keep = std::chrono::seconds(0)};

std::vector<std::string> key_parts_on(MemoryAccount& account) {
  std::vector<std::string> names;
  for (const auto& [name, bytes] : account.snapshot()) {
    if (name.starts_with("keys/")) names.push_back(name);
  }
  return names;
}

/// Checks that a new home reads `tree` from `positions` with each one of them lost in turn.
void expect_survives_any_loss(World& world, const std::vector<size_t>& positions,
                              const Tree& tree) {
  for (const size_t lost : positions) {
    std::vector<size_t> others = positions;
    std::erase(others, lost);
    world.account(lost).set_mode(kAway);
    Vault fresh =
        world.join("without-" + std::to_string(lost) + "-" + to_hex(random_bytes(4)), others, true);
    EXPECT_EQ(tree_of(fresh), tree) << "without account " << lost;
    world.account(lost).set_mode(kBack);
  }
}

Vault create_over(World& world, const std::vector<size_t>& positions) {
  return create_vault(world.home("first"), kPassphrase, world.specs(positions), std::nullopt,
                      world.environment);
}

TEST(Shred, RemovesTheHistoryNamesCopiesAndReplacesTheRoot) {
  World world;
  Vault vault = world.create();
  store(vault, "/draft", "first");
  mv(vault, "/draft", "/secret");
  store(vault, "/secret", "second");
  store(vault, "/elsewhere/twin", "second");
  const std::vector<std::string> old_parts = key_parts_on(world.account(0));

  const ShredResult result = shred(vault, Path::parse("/secret"), Depth::shallow);

  EXPECT_FALSE(result.pending);
  EXPECT_EQ(result.done.versions, 2);
  EXPECT_THAT(result.done.copies, ElementsAre(Path::parse("/elsewhere/twin")));
  EXPECT_THAT(key_parts_on(world.account(0)), testing::AllOf(SizeIs(1), testing::Ne(old_parts)));
  Vault fresh = world.join("fresh");
  EXPECT_FALSE(find_history(fresh, FolderId(), "secret"));
  EXPECT_FALSE(find_history(fresh, FolderId(), "draft"));
  EXPECT_EQ(load(fresh, "/elsewhere/twin"), "second");
}

TEST(Shred, ReachesThePathsHistoryInAFolderThatWasReplaced) {
  World world;
  Vault vault = world.create();
  store_all(vault, {{"/site/key", "old"}, {"/next/key", "new"}});
  rm(vault, "/site");
  mv(vault, "/next", "/site");
  EXPECT_EQ(shred(vault, Path::parse("/site/key"), Depth::shallow).done.versions, 2);
}

TEST(Shred, WaitsForAnAbsentAccountAndIsFinishedByAnyDevice) {
  World world;
  Vault vault = world.create();
  store(vault, "/secret", "text");
  world.account(2).set_mode(kAway);
  vault.refresh();

  EXPECT_TRUE(shred(vault, Path::parse("/secret"), Depth::shallow).pending);
  store(vault, "/later", "kept");
  EXPECT_TRUE(pending_rotation(vault));

  world.account(2).set_mode(kBack);
  Vault other = world.join("other");
  sync(other);
  EXPECT_FALSE(pending_rotation(other));
  sync(vault);
  EXPECT_FALSE(pending_rotation(vault));
  expect_survives_any_loss(world, {0, 1, 2}, {{"/later", "kept"}});
}

TEST(KeyFile, IsNeededToJoinAndIsRenewedByAShred) {
  World world;
  const std::filesystem::path file = world.scratch / "vault.key";
  world.environment.key_file = file;
  Vault vault = world.create();
  store_all(vault, {{"/secret", "text"}, {"/kept", "kept"}});
  write_file(world.scratch / "old.key", contents_of(file));

  EXPECT_EQ(shred(vault, Path::parse("/secret"), Depth::shallow).key_file, file);

  world.environment.key_file.reset();
  EXPECT_TRUE(
      fails_with(Fault::wrong_passphrase, "needs its key file", [&] { world.join("none"); }));
  world.environment.key_file = world.scratch / "old.key";
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "out of date", [&] { world.join("old"); }));
  world.environment.key_file = file;
  Vault fresh = world.join("fresh");
  EXPECT_EQ(load(fresh, "/kept"), "kept");
  EXPECT_EQ(contents_of(file).size(), contents_of(world.scratch / "old.key").size());
}

TEST(KeyFile, LosesAnOldSecretAgainThatCameBackWithACopy) {
  World world;
  const std::filesystem::path file = world.scratch / "vault.key";
  world.environment.key_file = file;
  Vault vault = world.create();
  store_all(vault, {{"/first", "one"}, {"/second", "two"}});
  const Bytes old_copy = contents_of(file);
  const Bytes old_line = old_copy.substr(old_copy.find("strew-key-1"));
  shred(vault, Path::parse("/first"), Depth::shallow);
  write_file(file, contents_of(file) + old_line);
  shred(vault, Path::parse("/second"), Depth::shallow);
  EXPECT_THAT(contents_of(file), testing::Not(testing::HasSubstr(old_line)));
  EXPECT_EQ(contents_of(file).size(), old_copy.size());
}

TEST(KeyFile, NeverOverwritesAnotherKindOfFile) {
  World world;
  world.environment.key_file = world.scratch / "photo.jpg";
  write_file(*world.environment.key_file, "a picture");
  EXPECT_TRUE(fails_with(Fault::invalid, "not a key file", [&] { world.create(); }));
  EXPECT_EQ(contents_of(*world.environment.key_file), "a picture");
}

TEST(PassphraseChange, UploadsNoDataAndOtherHomesFollowWithTheirWork) {
  World world;
  Vault vault = world.create();
  store(vault, "/file", noise(100'000));
  Vault second = world.join("second");
  Vault third = world.join("third");
  settle({&vault, &second, &third});
  spool(third, "/waiting", "in the spool");
  const uint64_t data = world.stored_bytes("data/");

  EXPECT_FALSE(change_passphrase(vault, "a new one"));

  EXPECT_EQ(world.stored_bytes("data/"), data);
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong passphrase", [&] { world.join("late"); }));
  EXPECT_TRUE(
      fails_with(Fault::wrong_passphrase, "wrong passphrase", [&] { world.open("first"); }));
  EXPECT_TRUE(
      fails_with(Fault::wrong_passphrase, "changed on another device", [&] { second.refresh(); }));
  EXPECT_FALSE(change_passphrase(second, "a new one"));
  Vault rejoined =
      join_vault(world.home("third"), "a new one", world.specs(), false, world.environment);
  rejoined.commit();
  Vault reopened(world.home("second"), "a new one", world.environment);
  reopened.refresh();
  EXPECT_EQ(load(reopened, "/waiting"), "in the spool");
}

TEST(PassphraseChange, BothOpenTheHomeWhileItIsPending) {
  World world;
  Vault vault = world.create();
  world.account(1).set_mode(kAway);
  EXPECT_TRUE(change_passphrase(vault, "a new one"));
  EXPECT_EQ(Vault(world.home("first"), "a new one", world.environment).id(), vault.id());

  world.account(1).set_mode(kBack);
  Vault under_old = world.open();
  sync(under_old);
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong passphrase", [&] { world.open(); }));
}

TEST(Tokens, OpenTheVaultAfterAShredAndSetANewPassphrase) {
  World world;
  Vault vault = world.create();
  store_all(vault, {{"/secret", "text"}, {"/kept", "kept"}});
  const std::vector<std::string> earlier = split_key(vault, 1, 1).tokens;
  const std::vector<std::string> tokens = split_key(vault, 2, 3).tokens;
  shred(vault, Path::parse("/secret"), Depth::shallow);
  const auto recover = [&](const std::vector<std::string>& given) {
    return recover_vault(world.home("heir"), given, "the heir's", world.specs({0, 2}),
                         world.environment);
  };

  EXPECT_TRUE(fails_with(Fault::invalid, "too few tokens", [&] {
    recover({tokens[0], tokens[0]});
  }));
  EXPECT_TRUE(fails_with(Fault::invalid, "token 2 is mistyped", [&] {
    recover({tokens[0], tokens[1] + "00"});
  }));
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "tokens do not open", [&] { recover(earlier); }));
  EXPECT_FALSE(pending_rotation(recover({" STREW1" + tokens[2].substr(6) + "\r\n", tokens[0]})));
  Vault fresh =
      join_vault(world.home("fresh"), "the heir's", world.specs(), false, world.environment);
  EXPECT_EQ(tree_of(fresh), (Tree{{"/kept", "kept"}}));
}

TEST(CleanUp, KeepsHistoryUnlessAskedAndThenFreesItInOneRun) {
  World world;
  Vault vault = world.create();
  store(vault, "/file", noise(300'000, 1));
  store(vault, "/file", noise(100'000, 2));
  const uint64_t before = world.stored_bytes("data/");

  collect_garbage(vault, {});
  EXPECT_EQ(world.stored_bytes("data/"), before);

  const GcSummary summary = collect_garbage(vault, kKeepNothing);
  EXPECT_EQ(summary.dropped_versions, 1);
  EXPECT_THAT(summary.waiting_for, IsEmpty());
  EXPECT_EQ(world.stored_bytes("data/"), (100'000 + 16) / 2 * 3);
  expect_survives_any_loss(world, {0, 1, 2}, {{"/file", noise(100'000, 2)}});
}

TEST(CleanUp, CompactsAgainAndAgainAndAReaderFindsWhatMoved) {
  World world;
  Vault vault = world.create();
  Tree tree;
  for (int i = 0; i < 8; ++i) tree["/" + std::to_string(i)] = noise(50'000, i);
  store_all(vault, tree);
  Vault reader = world.join("reader", {}, true);

  for (const std::vector<const char*>& paths :
       {std::vector{"/0", "/2", "/4", "/6"}, std::vector{"/1", "/5"}}) {
    for (const char* path : paths) {
      rm(vault, path);
      tree.erase(path);
    }
    EXPECT_EQ(collect_garbage(vault, kKeepNothing).moved_bytes, tree.size() * 50'016);
    EXPECT_EQ(world.stored_bytes("data/"), tree.size() * 50'016 / 2 * 3);
  }
  EXPECT_EQ(load(reader, "/7"), tree["/7"]);
  store(vault, "/again", tree["/3"]);
  EXPECT_EQ(world.stored_bytes("data/"), 2 * 50'016 / 2 * 3);
}

TEST(CleanUp, WaitsForAnotherDeviceUntilThatIsRemoved) {
  World world;
  Vault vault = world.create();
  Vault other = world.join("other");
  sync(other);
  store(vault, "/file", noise(100'000));
  rm(vault, "/file");

  const GcSummary waiting = collect_garbage(vault, kKeepNothing);
  ASSERT_THAT(waiting.waiting_for, SizeIs(1));
  EXPECT_EQ(waiting.waiting_for[0].id, other.device());
  EXPECT_GE(reclaimable_bytes(vault), 150'000);

  remove_device(vault, other.device().hex());
  EXPECT_GE(collect_garbage(vault, {}).freed_bytes, 150'000);
  EXPECT_EQ(world.stored_bytes("data/"), 0);
}

TEST(CleanUp, ShrinksTheIndex) {
  World world;
  Vault vault = world.create();
  for (int i = 0; i < 20; ++i) store(vault, "/" + std::to_string(i), noise(10, i));
  const uint64_t before = world.stored_bytes("index/");
  collect_garbage(vault, {});
  EXPECT_LT(world.stored_bytes("index/"), before / 3);
  Vault fresh = world.join("fresh");
  EXPECT_THAT(tree_of(fresh), SizeIs(20));
}

TEST(Membership, ReplacingADeadAccountRebuildsItsShardsAndFinishesAShred) {
  World world(4);
  Vault vault = create_over(world, {0, 1, 2});
  const Tree tree{{"/file", noise(200'000)}};
  store_all(vault, tree);
  store(vault, "/secret", "text");
  world.account(2).set_mode(kAway);
  vault.refresh();
  EXPECT_TRUE(shred(vault, Path::parse("/secret"), Depth::shallow).pending);
  AccountSpec fresh = world.specs({3})[0];
  fresh.name = "c";

  const uint64_t planned = replace_account(vault, "c", fresh, true).moved.bytes;
  EXPECT_THAT(world.account(3).snapshot(), IsEmpty());
  const MembershipChange change = replace_account(vault, "c", fresh, false);

  EXPECT_FALSE(change.pending);
  EXPECT_EQ(change.moved.bytes, planned);
  EXPECT_LT(planned, 101'000);
  EXPECT_EQ(vault.accounts().back(), fresh);
  EXPECT_FALSE(vault_status(vault).degraded);
  expect_survives_any_loss(world, {0, 1, 3}, tree);
}

TEST(Membership, AddingSpreadsRemovingEmptiesAndParityNeverDropsByItself) {
  World world(4);
  Vault vault = create_over(world, {0, 1, 2});
  const Tree tree{{"/file", noise(120'000 - 16)}};
  store_all(vault, tree);

  EXPECT_FALSE(add_account(vault, world.specs({3})[0], false).pending);
  EXPECT_EQ(world.stored_bytes("data/"), 160'000);
  expect_survives_any_loss(world, {0, 1, 2, 3}, tree);

  EXPECT_FALSE(change_parity(vault, 2, false).pending);
  EXPECT_EQ(world.stored_bytes("data/"), 240'000);
  EXPECT_EQ(vault_status(vault).can_lose, 2);

  EXPECT_FALSE(remove_account(vault, "a", false).pending);
  EXPECT_THAT(world.account(0).snapshot(), IsEmpty());
  EXPECT_TRUE(
      fails_with(Fault::conflict, "a parity of 2", [&] { remove_account(vault, "b", false); }));
  world.account(1).set_mode(kAway);
  expect_survives_any_loss(world, {2, 3}, tree);
}

}  // namespace
}  // namespace strew::test
