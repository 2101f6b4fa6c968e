#include <gmock/gmock.h>

#include <thread>

#include <utility>
#include "index/roots/keyring.h"
#include "link.h"
#include "support/vaults/shorthand.h"
#include "vault/api/accounts.h"
#include "vault/api/files.h"
#include "vault/api/gc.h"
#include "vault/api/health.h"
#include "vault/api/keys.h"
#include "vault/api/setup.h"
#include "vault/api/streams.h"
#include "vault/core/vault_core.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;
using Mode = MemoryAccount::Mode;

constexpr GcOptions kDropHistory{.keep = 0s};

void shred_at(Vault& vault, ByteView path) { shred(vault, Path::parse(path), Depth::recursive); }

std::vector<Bytes> all_versions(Vault& vault) {
  std::vector<Bytes> all;
  for (const auto& [path, version] : history_of(vault)) all.push_back(load(vault, version));
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

enum class KeyFiles { none, one_for_both, one_each };

/// Two devices of a vault on three of four accounts. The second one's clock is a day ahead.
class TwoDevices {
 public:
  explicit TwoDevices(KeyFiles key_files = KeyFiles::none) : key_files_(key_files) {
    store(a, "/x", "x");
    store(b, "/y", "y");
    a.refresh();
  }

  /// After both have synced and cleaned up, they and a new device hold just `tree`.
  void expect_all_to_hold(const Tree& tree) {
    for (Vault* vault : {&a, &b, &a, &b}) {
      sync(*vault);
      collect_garbage(*vault, {});
    }
    a.refresh();
    Vault fresh = world.join("fresh", {0, 1}, true);
    for (Vault* vault : {&a, &b, &fresh}) {
      EXPECT_EQ(tree_of(*vault), tree);
      EXPECT_FALSE(pending_rotation(*vault).has_value());
    }
    EXPECT_EQ(check(a, {.read_fraction = 1}).verdict, CheckReport::Verdict::sound);
  }

  /// Runs `work`, and has `intruder` run wholly before the first device's call number `call`.
  /// Returns whether there was such a call.
  bool interrupt(int call, const std::function<void()>& work, std::function<void()> intruder) {
    intruder_ = std::move(intruder);
    calls_left_ = call;
    work();
    return std::exchange(calls_left_, -1) < 0;
  }

  /// Runs `work`, and has `intruder` run once the first device has given account 'a' a new key
  /// part, before the others get theirs.
  void interrupt_parts(const std::function<void()>& work, std::function<void()> intruder) {
    stage_ = Stage::awaiting_part;
    interrupt(-1, work, std::move(intruder));
    EXPECT_EQ(stage_.exchange(Stage::off), Stage::intruded);
  }

  /// Whether each head that the first device ever sealed under its present root includes `head`.
  bool has_root_only_over(const HeadName& head) {
    const Root root = current_root(*core_of(a).home);
    return std::ranges::all_of(heads_, [&](const SealedHead& sealed) {
      return !sealed.roots().contains(root.terms.id) ||
             open_head(sealed, root).coverage.covers(head);
    });
  }

 private:
  enum class Stage { off, awaiting_part, part_given, part_read_back, intruded };

  void pass(const std::string& account, const std::string& object, ByteView bytes) {
    const bool gives_part = object.starts_with("keys/") && stage_ != Stage::off;
    while (gives_part && account != "a" && stage_ < Stage::part_read_back)
      std::this_thread::yield();
    const std::scoped_lock lock(mutex_);
    if (const std::optional<HeadName> name = HeadName::parse(object))
      heads_.push_back({*name, Bytes(bytes)});
    const bool is_due = gives_part && stage_ == Stage::part_read_back;
    if (account == "a" && stage_ == Stage::part_given) stage_ = Stage::part_read_back;
    if (account == "a" && stage_ == Stage::awaiting_part && gives_part) stage_ = Stage::part_given;
    if (is_due) stage_ = Stage::intruded;
    if (calls_left_-- == 0 || is_due) {
      EXPECT_NO_THROW(intruder_());
    }
  }

  Environment interruptible() {
    Environment environment =
        gated(world.environment, [this](const std::string& account, const std::string& object,
                                        ByteView bytes) { pass(account, object, bytes); });
    environment.timeouts = {1h, 1h, 1h, 1h};
    environment.key_file = key_file();
    return environment;
  }
  Environment ahead() {
    return {world.reporter,
            clock_,
            world.environment.open_account,
            {},
            world.environment.stretch_cost,
            second_key_file()};
  }

  std::optional<std::filesystem::path> key_file() const {
    if (key_files_ == KeyFiles::none) return std::nullopt;
    return world.scratch / "vault.key";
  }
  std::optional<std::filesystem::path> second_key_file() const {
    if (key_files_ != KeyFiles::one_each) return key_file();
    write_file(world.scratch / "second.key", contents_of(world.scratch / "vault.key"));
    return world.scratch / "second.key";
  }

  const KeyFiles key_files_;
  FakeClock clock_{system_clock().now().seconds + 24 * 3600};
  std::mutex mutex_;
  int calls_left_ = -1;
  std::vector<SealedHead> heads_;
  std::atomic<Stage> stage_ = Stage::off;
  std::function<void()> intruder_;

 public:
  World world{4};
  Vault a = create_vault(world.home("a"), kPassphrase, world.specs({0, 1, 2}), 1, interruptible());
  Vault b = join_vault(world.home("b"), kPassphrase, world.specs({0, 1, 2}), false, ahead());
};

class SeveralDevices : public testing::Test, public TwoDevices {};

TEST_F(SeveralDevices, KeepAnUploadThatSleptThroughCleanUp) {
  const Bytes bytes = noise(21 * kMiB);
  FileWriter writer(a, Route::direct);
  writer.write(bytes);
  while (a.waiting_bytes() == 0) std::this_thread::yield();
  for (int i = 0; i < 3; ++i) {
    sync(b);
    collect_garbage(b, kDropHistory);
    // Another process of the sleeper's home goes on syncing.
    Vault process = world.open("a");
    sync(process);
  }
  writer.finish(Path::parse("/big"), {});
  a.commit();
  b.refresh();
  collect_garbage(b, {});
  EXPECT_TRUE(load(b, "/big") == bytes);
}

TEST_F(SeveralDevices, KeepAChunkThatOneReusesWhileTheOtherCondemnsIt) {
  rm(b, "/x");
  spool(a, "/again", "x");
  EXPECT_THAT(collect_garbage(b, kDropHistory).waiting_for, testing::SizeIs(1));
  collect_garbage(b, kDropHistory);
  expect_all_to_hold({{"/again", "x"}, {"/y", "y"}});
}

TEST_F(SeveralDevices, KeepAChunkThatAnotherProcessHasReusedAndNotRecorded) {
  const Bytes bytes = noise(5 * kMiB);
  store(a, "/old", bytes);
  Vault server = world.open("a");
  FileWriter writer(server, Route::spool);
  writer.write(bytes);
  rm(a, "/old");
  for (Vault* vault : {&a, &b, &a, &b, &a}) {
    sync(*vault);
    collect_garbage(*vault, kDropHistory);
  }
  writer.finish(Path::parse("/new"), {});
  server.commit();
  b.refresh();
  EXPECT_TRUE(load(b, "/new") == bytes);
}

TEST_F(SeveralDevices, FreeWhatBothHaveGivenUp) {
  const uint64_t before = world.stored_bytes("data/");
  store(a, "/garbage", noise(50'000));
  rm(a, "/garbage");
  collect_garbage(a, kDropHistory);
  EXPECT_GT(world.stored_bytes("data/"), 75'000U);
  expect_all_to_hold({{"/x", "x"}, {"/y", "y"}});
  EXPECT_LE(world.stored_bytes("data/"), before);
}

TEST_F(SeveralDevices, DoNotBringBackDroppedVersionsWithAnOlderHead) {
  store(a, "/x", "newer");
  b.refresh();
  store(b, "/z", "z");
  collect_garbage(a, kDropHistory);
  expect_all_to_hold({{"/x", "newer"}, {"/y", "y"}, {"/z", "z"}});
  EXPECT_THAT(all_versions(b), ElementsAre("newer", "y", "z"));
}

TEST_F(SeveralDevices, KeepAFileShreddedThatOneMovedWhileOffline) {
  mv(b, "/x", "/moved");
  spool(b, "/work", "work");
  shred_at(a, "/x");
  expect_all_to_hold({{"/work", "work"}, {"/y", "y"}});
  EXPECT_THAT(all_versions(b), ElementsAre("work", "y"));
}

TEST_F(SeveralDevices, SpareAFileThatLeftAFolderBeforeItWasShredded) {
  store_all(a, {{"/d/leaves", "leaves"}, {"/d/stays", "stays"}});
  mv(a, "/d/leaves", "/left");
  shred_at(a, "/d");
  expect_all_to_hold({{"/left", "leaves"}, {"/x", "x"}, {"/y", "y"}});
  EXPECT_THAT(all_versions(b), ElementsAre("leaves", "x", "y"));
}

TEST_F(SeveralDevices, ShredWithItsParentTheHistoryThatWasAddedToAShreddedFolder) {
  store_all(a, {{"/d/sub/first", "first"}});
  b.refresh();
  spool(b, "/d/sub/late", "late");
  rm(b, "/d/sub/late");
  shred_at(a, "/d/sub");
  expect_all_to_hold({{"/d", "/"}, {"/x", "x"}, {"/y", "y"}});
  a.refresh();
  EXPECT_EQ(plan_shred(a, Path::parse("/d"), Depth::recursive).versions, 1);
  shred_at(a, "/d");
  expect_all_to_hold({{"/x", "x"}, {"/y", "y"}});
  EXPECT_THAT(all_versions(b), ElementsAre("x", "y"));
}

TEST_F(SeveralDevices, KeepTheHistoryOfAnotherFileSavedThroughTheSameName) {
  for (const Bytes name : {"x", "y", "x", "y"}) {
    spool(a, "/temporary", load(a, "/" + name).append(name));
    mv(a, "/temporary", "/" + name);
  }
  shred_at(a, "/x");
  expect_all_to_hold({{"/y", "yyy"}});
  EXPECT_THAT(all_versions(b), ElementsAre("y", "yy", "yyy"));
}

TEST_F(SeveralDevices, FinishAPendingShredByReplacingTheDeadAccount) {
  world.account(2).set_mode(Mode::offline);
  shred_at(a, "/x");
  EXPECT_TRUE(pending_rotation(a).has_value());
  EXPECT_FALSE(replace_account(a, "c", world.specs({3}).front(), false).pending.has_value());
  expect_all_to_hold({{"/y", "y"}});
  world.account(0).set_mode(Mode::offline);
  Vault survivor = world.join("survivor", {1, 3});
  EXPECT_EQ(tree_of(survivor), (Tree{{"/y", "y"}}));
}

TEST_F(SeveralDevices, KeepTheParityOfWhatIsStoredBesideARemoval) {
  replace_account(a, "c", world.specs({3}).front(), false);
  store(b, "/late", "late");
  world.account(0).set_mode(Mode::offline);
  Vault survivor = world.join("survivor", {1, 3});
  EXPECT_EQ(load(survivor, "/late"), "late");
}

TEST_F(SeveralDevices, RaiseTheParityOfAPackThatIsReadUntilCleanUpIsAgreed) {
  store_all(a, {{"/dead", noise(200'000)}, {"/live", "live"}});
  store(a, "/garbage", noise(300'000, 2));
  rm(a, "/dead");
  rm(a, "/garbage");
  const GcSummary gc = collect_garbage(a, kDropHistory);
  ASSERT_GT(gc.moved_bytes, 0U);
  ASSERT_THAT(gc.waiting_for, testing::SizeIs(1));
  EXPECT_LT(change_parity(a, 2, false).moved.bytes, 3 * 300'000U);
  EXPECT_EQ(check(a).verdict, CheckReport::Verdict::sound);
  for (const size_t lost : {0, 1}) world.account(lost).set_mode(Mode::offline);
  Vault survivor = world.join("survivor", {2}, true);
  EXPECT_EQ(load(survivor, "/live"), "live");
}

TEST(Joining, CallsAPassphraseWrongBesideAccountsThatHaveLeft) {
  World world{5};
  Vault vault =
      create_vault(world.home("a"), kPassphrase, world.specs({0, 1, 2}), 1, world.environment);
  const World::Holdings before = world.snapshot();
  replace_account(vault, "a", world.specs({3}).front(), false);
  replace_account(vault, "b", world.specs({4}).front(), false);
  for (const size_t left : {0, 1}) world.account(left).restore(before[left]);
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong passphrase", [&] {
    join_vault(world.home("new"), "another", world.specs({0, 1, 2, 3}), true, world.environment);
  }));
}

/// The first device of a vault, to which account 'c' lies while `lies` is set.
Vault create_lied_to(World& world, size_t parity, const std::atomic<bool>& lies) {
  const Environment environment = gated(
      world.environment, [](const std::string&, const std::string&, ByteView) {},
      [&lies](const std::string& account) { return lies && account == "c"; });
  return create_vault(world.home("writer"), kPassphrase, world.specs(), parity, environment);
}

TEST(Races, ALyingMirrorDoesNotHideAChangeOfPassphrase) {
  World world{3};
  std::atomic<bool> lies = false;
  Vault writer = create_lied_to(world, 2, lies);
  Vault changer = world.join("changer");
  change_passphrase(changer, "another passphrase");
  lies = true;
  spool(writer, "/last", "words");
  EXPECT_TRUE(
      fails_with(Fault::wrong_passphrase, "changed on another device", [&] { writer.commit(); }));
}

TEST(Races, ACommitAfterARotationAsksAnAccountThatWasAwayWhenAnotherLies) {
  World world{3};
  std::atomic<bool> lies = false;
  Vault writer = create_lied_to(world, 1, lies);
  store(writer, "/x", "x");
  Vault shredder = world.join("shredder");
  world.account(0).set_mode(Mode::offline);
  writer.refresh();
  world.account(0).set_mode(Mode::ok);
  shred_at(shredder, "/x");
  lies = true;
  spool(writer, "/last", "words");
  writer.commit();
  Vault fresh = world.join("fresh");
  EXPECT_EQ(tree_of(fresh), (Tree{{"/last", "words"}}));
}

/// Calls `race` with fresh devices and every fourth number, until it returns false. A step calls
/// three accounts at once, so that meets most steps, and each of their calls by turns.
void at_calls(const std::function<bool(TwoDevices&, int call)>& race,
              KeyFiles key_files = KeyFiles::none) {
  int call = 0;
  for (bool reached = true; reached && !testing::Test::HasFailure(); call += 4) {
    SCOPED_TRACE(call);
    TwoDevices devices(key_files);
    reached = race(devices, call);
  }
  EXPECT_GT(call, 5);
}

TEST(Races, ACommitAtAnyPointOfARotationOutlivesItsDevice) {
  at_calls([](TwoDevices& two, int call) {
    const bool reached = two.interrupt(
        call, [&] { shred_at(two.a, "/x"); }, [&] { store(two.b, "/last", "words"); });
    two.world.account(call % 3).set_mode(Mode::offline);
    Vault fresh = two.world.join("fresh");
    EXPECT_TRUE(!reached || tree_of(fresh) == (Tree{{"/last", "words"}, {"/y", "y"}}));
    return reached;
  });
}

/// Gives the tree many pages, of which a commit shares most with the one before.
Tree fill_pages(TwoDevices& two) {
  std::map<Bytes, Bytes> files;
  for (int i = 0; i < 60; ++i) files["/" + std::to_string(i)] = std::to_string(i);
  store_all(two.a, files);
  two.b.refresh();
  return tree_of(two.a);
}

/// Leaves the bundles that the other device builds on, and then deletes them and their verdicts.
void outdate_bundles(Vault& vault) {
  for (int i = 0; i < 60; i += 3)
    change_attributes(vault, Path::parse("/" + std::to_string(i)),
                      [](Attributes& attributes) { attributes.mode = 0600; });
  for (int i = 0; i < 3; ++i) collect_garbage(vault, {});
}

TEST(Races, ACleanUpAtAnyPointOfACommitLeavesItItsBundles) {
  at_calls([](TwoDevices& two, int call) {
    Tree tree = fill_pages(two);
    const bool reached = two.interrupt(
        call, [&] { store(two.a, "/last", tree["/last"] = "words"); },
        [&] { outdate_bundles(two.b); });
    two.world.account(call % 3).set_mode(Mode::offline);
    Vault fresh = two.world.join("fresh");
    EXPECT_EQ(tree_of(fresh), tree);
    return reached;
  });
}

TEST(Races, ACommitAtAnyPointOfACleanUpOutlivesItsDevice) {
  at_calls([](TwoDevices& two, int call) {
    Tree tree = fill_pages(two);
    for (int i = 0; i < 60; i += 3)
      store(two.a, "/" + std::to_string(i), tree["/" + std::to_string(i)] = "");
    const bool reached = two.interrupt(
        call, [&] { collect_garbage(two.a, {}); },
        [&] { store(two.b, "/last", tree["/last"] = "words"); });
    two.world.account(call % 3).set_mode(Mode::offline);
    Vault fresh = two.world.join("fresh");
    EXPECT_EQ(tree_of(fresh), tree);
    return reached;
  });
}

TEST_F(SeveralDevices, SalvageAfterARemovalThatTheirOwnNewerRecordWouldHide) {
  spool(a, "/again", "y");
  {
    Index& index = core_of(a).index;
    Index::Transaction transaction(index);
    for (int i = 0; i < 1000; ++i) transaction.next_stamp();
    put_device(transaction, a.device(), find_device(index, a.device()).value());
    transaction.commit();
  }
  rm(b, "/y");
  remove_device(b, a.device().hex());
  collect_garbage(b, kDropHistory);
  expect_all_to_hold({{"/again", "y"}, {"/x", "x"}});
}

TEST(Races, ARotationAtAnyPointOfACommitKeepsIt) {
  at_calls([](TwoDevices& two, int call) {
    const bool reached = two.interrupt(
        call, [&] { store(two.a, "/last", "words"); }, [&] { shred_at(two.b, "/y"); });
    two.world.account(call % 3).set_mode(Mode::offline);
    Vault fresh = two.world.join("fresh");
    EXPECT_TRUE(!reached || tree_of(fresh) == (Tree{{"/last", "words"}, {"/x", "x"}}));
    return reached;
  });
}

TEST(Races, AShredAtAnyPointOfAnotherRotationLeavesAKeyFileThatOpensAndNotTheOldOne) {
  const auto race = [](TwoDevices& two, int call) {
    const std::filesystem::path file = two.world.scratch / "vault.key";
    write_file(two.world.scratch / "old.key", contents_of(file));
    if (!two.interrupt(
            call, [&] { split_key(two.a, 1, 1); }, [&] { shred_at(two.b, "/y"); }))
      return false;
    for (Vault* vault : {&two.a, &two.b}) sync(*vault);
    two.world.environment.key_file = file;
    Vault fresh = two.world.join("fresh", {0, 1});
    EXPECT_EQ(tree_of(fresh), (Tree{{"/x", "x"}}));
    two.world.environment.key_file = two.world.scratch / "old.key";
    EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "key file", [&] {
      two.world.join("old", {0, 1});
    }));
    return true;
  };
  at_calls(race, KeyFiles::one_for_both);
}

TEST(Races, AShredAtAnyPointOfARotationWhoseDeviceIsThenLostLeavesAVaultThatWorks) {
  const auto race = [](TwoDevices& two, int call) {
    if (!two.interrupt(
            call, [&] { split_key(two.a, 1, 1); }, [&] { shred_at(two.b, "/y"); }))
      return false;
    two.b.refresh();
    store(two.b, "/later", "later");
    EXPECT_FALSE(pending_rotation(two.b).has_value());
    for (const size_t i : {0, 1, 2}) EXPECT_EQ(two.world.account(i).list("keys", {}).size(), 1U);
    two.world.environment.key_file = two.world.scratch / "second.key";
    Vault fresh = two.world.join("fresh", {0, 1});
    store(fresh, "/last", "last");
    EXPECT_EQ(tree_of(fresh), (Tree{{"/last", "last"}, {"/later", "later"}, {"/x", "x"}}));
    return true;
  };
  at_calls(race, KeyFiles::one_each);
}

TEST(Races, AChangeOfPassphraseThatAShredOvertakesKeepsAllThatTheShredderCommitted) {
  for (const KeyFiles key_files : {KeyFiles::none, KeyFiles::one_for_both}) {
    TwoDevices two(key_files);
    const std::filesystem::path file = two.world.scratch / "vault.key";
    const Bytes old_file = key_files == KeyFiles::none ? "" : contents_of(file);
    two.interrupt_parts([&] { EXPECT_FALSE(change_passphrase(two.a, "another").has_value()); },
                        [&] {
                          shred_at(two.b, "/y");
                          store(two.b, "/last", "words");
                        });
    // An earlier tree would hold the keys of the shredded file.
    EXPECT_TRUE(two.has_root_only_over(core_of(two.b).index.state().head.value().name));
    Environment environment = two.world.environment;
    const auto join = [&](const std::string& home, std::string_view passphrase) {
      return join_vault(two.world.home(home), passphrase, two.world.specs({0, 1}), true,
                        environment);
    };
    if (key_files != KeyFiles::none) environment.key_file = file;
    Vault fresh = join("fresh", "another");
    EXPECT_EQ(tree_of(fresh), (Tree{{"/last", "words"}, {"/x", "x"}}));
    EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong", [&] { join("old", kPassphrase); }));
    if (key_files == KeyFiles::none) continue;
    write_file(file, old_file);
    EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "key file", [&] { join("old", "another"); }));
  }
}

TEST_F(SeveralDevices, DoNotGiveOutARootThatIsReplacedWhileTheyGoThroughItsSteps) {
  shred_at(b, "/y");
  // It learns the root without seeing that all accounts have that, and so makes sure.
  core_of(a).refresh();
  const std::string part = object_name(current_root(*core_of(a).home).terms.id);
  enum class Step { begun, reading_keys, has_looked, replaced };
  std::atomic<Step> step = Step::begun;
  world.account(0).set_hook([&](MemoryAccount::Operation operation, const std::string& name) {
    using Operation = MemoryAccount::Operation;
    if (step == Step::replaced) {
      EXPECT_FALSE(operation == Operation::put && name == part);
    } else if (name == part && step != Step::has_looked) {
      step = Step::reading_keys;
    } else if (name == kMarkerName && step == Step::reading_keys) {
      step = Step::has_looked;
    } else if (name == part) {
      step = Step::replaced;
      shred_at(b, "/x");
    }
  });
  a.commit();
  EXPECT_FALSE(pending_rotation(a));
  world.account(0).set_hook({});
  EXPECT_EQ(step, Step::replaced);
}

TEST_F(SeveralDevices, CanBeJoinedWhileAnAccountLagsBehindAChangeOfPassphrase) {
  a.commit();
  const World::Holdings before = world.snapshot();
  change_passphrase(a, "another");
  // As if it had been cut off before the last account had the head under the new root alone.
  for (const size_t i : {0, 1, 2}) {
    for (const auto& [name, bytes] : before[i]) {
      if (name.starts_with("keys/") || (i == 2 && name.starts_with("heads/")))
        world.account(i).set(name, bytes);
    }
  }
  Vault fresh =
      join_vault(world.home("fresh"), "another", world.specs({0, 1, 2}), true, world.environment);
  EXPECT_EQ(tree_of(fresh), (Tree{{"/x", "x"}, {"/y", "y"}}));
}

TEST_F(SeveralDevices, GoThroughTheStepsOnlyOnceForAStrayKeyPart) {
  const Root root = current_root(*core_of(a).home);
  RootTerms later = root.terms;
  later.id = random_id<RootId>();
  ++later.generation;
  const Root stray = make_root(later, *core_of(a).passphrase, root.stretch);
  world.account(0).set(object_name(later.id), stray.part_for(later.accounts[0]).value());
  store(a, "/first", "first");
  std::atomic<int> listings = 0;
  world.account(1).set_hook([&](MemoryAccount::Operation /*operation*/, const std::string& name) {
    listings += name == "keys" ? 1 : 0;
  });
  store(a, "/second", "second");
  world.account(1).set_hook({});
  // One after the head, and one to see whether the stray root has become whole.
  EXPECT_EQ(listings, 2);
  shred_at(a, "/x");
  EXPECT_EQ(world.account(0).list("keys", {}).size(), 1U);
}

TEST(Races, AShredAtAnyPointOfASyncGetsNoOldKeyPartBack) {
  at_calls([](TwoDevices& two, int call) {
    const MemoryAccount::Objects before = two.world.account(0).snapshot();
    if (!two.interrupt(
            call, [&] { sync(two.a); }, [&] { shred_at(two.b, "/y"); }))
      return false;
    for (const size_t i : {0, 1, 2}) {
      for (const ObjectInfo& part : two.world.account(i).list("keys", {}))
        EXPECT_FALSE(before.contains(part.name));
    }
    return true;
  });
}

TEST(Races, AShredAtAnyPointOfAnotherLeavesBothGoneAndOneRoot) {
  at_calls([](TwoDevices& two, int call) {
    const bool reached = two.interrupt(
        call, [&] { shred_at(two.a, "/x"); }, [&] { shred_at(two.b, "/y"); });
    if (!reached) return false;
    for (Vault* vault : {&two.a, &two.b, &two.a, &two.b}) sync(*vault);
    EXPECT_THAT(all_versions(two.a), IsEmpty());
    EXPECT_THAT(all_versions(two.b), IsEmpty());
    EXPECT_FALSE(pending_rotation(two.b).has_value());
    for (const size_t i : {0, 1, 2}) EXPECT_EQ(two.world.account(i).list("keys", {}).size(), 1U);
    return true;
  });
}

}  // namespace
}  // namespace strew::test
