// What the home notes of local copies goes once they are deleted, and no sooner.

#include <gmock/gmock.h>

#include <thread>

#include "support/vaults/shorthand.h"
#include "vault/core/vault_core.h"
#include "vault/local/known_copies.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;

class KnownCopies : public testing::Test {
 protected:
  KnownCopies() { store_all(vault, {{"/w/f", "f"}, {"/w/sub/g", "g"}}); }

  int64_t records() {
    Database::Query count = core_of(vault).home->database().query("SELECT count(*) FROM seen");
    count.next();
    return count.integer(0);
  }
  void forget_after(int days) {
    clock.sleep(std::chrono::days(days), {});
    forget_deleted_copies(vault);
  }
  void fetch(ByteView path, const fs::path& destination, const When& when = {}) {
    get(vault, Path::parse(path), destination, {.when = when});
  }

  FakeClock clock;
  World world{3, clock};
  Vault vault = world.create();
  const fs::path local = world.scratch / "local";
};

TEST_F(KnownCopies, AreForgottenAMonthAfterTheirLastUseIfTheyAreDeleted) {
  forget_after(0);
  fetch("/w", local / "w");
  fetch("/w", local / "gone/renamed");
  fetch("/w", local / "gone/past", {.time = clock.now()});
  fetch("/", local / "gone/all");
  fetch("/w/f", local / "f");
  write_file(local / "gone/source/sub/h", "h");
  put(vault, local / "gone/source", "/source", {});
  const int64_t of_all = records();
  fs::remove_all(local / "gone");
  fs::remove(local / "f");
  forget_after(29);
  EXPECT_EQ(records(), of_all);
  forget_after(2);
  // Two for each of the three copies of /w, and two for the source.
  EXPECT_EQ(records(), of_all - 8);

  Vault other = world.join("other");
  store(other, "/w/f", "edited");
  vault.refresh();
  EXPECT_EQ(put(vault, local / "w", "/w", {}).kept_files.size(), 1U);
}

TEST_F(KnownCopies, ThatComeBackAfterTheyWereForgottenUndoNoEdit) {
  fetch("/w", local / "one/w");
  fetch("/", local / "all");
  const int64_t before = records();
  fs::rename(local, world.scratch / "aside");
  forget_after(31);
  ASSERT_LT(records(), before);
  fs::rename(world.scratch / "aside", local);

  Vault other = world.join("other");
  for (const Bytes copy : {"one", "all"}) {
    other.refresh();
    store_all(other, {{"/w/f", "f, after " + copy}, {"/w/sub/g", "g, after " + copy}});
    vault.refresh();
    put(vault, local / copy / "w", "/w", {});
    EXPECT_THAT(tree_of(vault),
                testing::IsSupersetOf({testing::Pair(testing::_, "f, after " + copy),
                                       testing::Pair(testing::_, "g, after " + copy)}));
  }
}

TEST_F(KnownCopies, KeepBothFilesOfANameInAFolderThatTwoDevicesHaveMade) {
  fetch("/w", local / "w");
  write_file(local / "w/new/deep/h", "ours");
  Vault other = world.join("other");
  store(other, "/w/new/deep/h", "theirs");
  vault.refresh();
  put(vault, local / "w", "/w", {});
  EXPECT_THAT(tree_of(vault), testing::Contains(testing::Pair(testing::_, "theirs")));
  EXPECT_THAT(tree_of(vault), testing::Contains(testing::Pair(testing::_, "ours")));
}

TEST_F(KnownCopies, StayWhileOneInsideThemIsInUse) {
  fetch("/w", local / "w");
  forget_after(31);
  put(vault, local / "w/sub", "/w/sub", {});
  const int64_t before = records();
  fs::rename(local / "w", local / "aside");
  forget_after(1);
  EXPECT_EQ(records(), before);
}

TEST_F(KnownCopies, StayOnAFileSystemThatIsKnownOnlyByItsDeviceNumber) {
  // Like FAT, /proc has no id of its own. This entry goes with its thread.
  fs::path task;
  Home& home = *core_of(vault).home;
  std::jthread([&] {
    task = fs::canonical("/proc/thread-self");
    Database::Transaction transaction(home.database(), Database::Transaction::Mode::write);
    note_known_copy(home, task, Path::parse("/w"), clock.now());
    transaction.commit();
  }).join();
  while (fs::exists(task)) std::this_thread::yield();
  forget_after(31);
  EXPECT_TRUE(home.database().query("SELECT 1 FROM copies").next());
}

TEST_F(KnownCopies, InsideAnotherStayForThatOneToRemove) {
  fetch("/w", local / "w");
  put(vault, local / "w/sub", "/w/sub", {});
  fs::remove_all(local / "w/sub");
  forget_after(31);
  put(vault, local / "w", "/w", {.remove_missing = true});
  EXPECT_EQ(tree_of(vault), (Tree{{"/w", "/"}, {"/w/f", "f"}}));
}

TEST_F(KnownCopies, StayWhileAnotherFileSystemIsAtTheirPath) {
  fetch("/w", local / "drive/inner/w");
  const int64_t before = records();
  fs::remove_all(local / "drive");
  const Scratch elsewhere("/dev/shm");
  fs::create_directory(elsewhere / "inner");
  fs::create_directory_symlink(elsewhere.path(), local / "drive");
  forget_after(31);
  EXPECT_EQ(records(), before);
}

}  // namespace
}  // namespace strew::test
