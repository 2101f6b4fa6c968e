// What the home notes of local copies goes once they are deleted, and no sooner.

#include <gmock/gmock.h>

#include "support/vaults/shorthand.h"
#include "vault/core/vault_core.h"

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
  const int64_t of_one = records();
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
  EXPECT_EQ(records(), of_one);

  Vault other = world.join("other");
  store(other, "/w/f", "edited");
  vault.refresh();
  EXPECT_EQ(put(vault, local / "w", "/w", {}).kept_files.size(), 1U);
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
