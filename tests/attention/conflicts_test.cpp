// Forks, and the conflict copies of the first release.

#include <gmock/gmock.h>

#include "support/vaults/attention.h"
#include "support/vaults/shorthand.h"
#include "vault/api/health.h"
#include "vault/api/status.h"
#include "vault/core/vault_core.h"
#include "vault/names/editor.h"
#include "vault/names/reconcile.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Conflicts : public testing::Test {
 protected:
  Conflicts() {
    store(vault, "/f", "first");
    other.refresh();
  }

  /// Turns `path` into a conflict copy as the first release made them, and returns its path.
  Bytes make_older_copy(ByteView path) {
    spool(vault, path, "the loser");
    Editor editor(vault);
    Slot slot = editor.slot_for(Path::parse(path), Parents::must_exist);
    Version copy = *slot.current();
    copy.id = random_id<VersionId>();
    const NameKey beside{{}, marked_name(slot.place.name, conflict_mark(copy.id), copy.type)};
    put_version(editor.transaction(), beside, copy);
    put_sighting(editor.transaction(), beside, copy);
    editor.commit();
    return "/" + beside.name;
  }

  World world;
  Vault vault = world.create();
  Vault other = world.join("other");
};

TEST_F(Conflicts, AMoveAndAnEditAreListedOnEveryDeviceUntilOneFileGoes) {
  mv(vault, "/f", "/between");
  mv(vault, "/between", "/moved");
  spool(other, "/f", "edited");
  settle({&vault, &other});
  EXPECT_EQ(tree_of(vault), (Tree{{"/f", "edited"}, {"/moved", "first"}}));
  const auto names_both = is_item("conflict", "'/f' and '/moved' were one file",
                                  vault.device().hex(), other.device().hex());
  EXPECT_THAT(attention_of(vault), ElementsAre(names_both));
  EXPECT_THAT(attention_of(other), ElementsAre(names_both));
  EXPECT_THAT(attention_of(world.join("third")), ElementsAre(names_both));

  rm(other, "/moved");
  sync(other);
  vault.refresh();
  EXPECT_THAT(attention_of(vault), IsEmpty());
}

TEST_F(Conflicts, SoAreTwoMovesToDifferentNames) {
  mv(vault, "/f", "/mine");
  mv(other, "/f", "/theirs");
  settle({&vault, &other});
  EXPECT_THAT(attention_of(vault), ElementsAre(is_item("conflict", "'/mine'", "'/theirs'")));
}

TEST_F(Conflicts, AreNotMadeOfWhatLeavesOneFileOrWasNeverOne) {
  store_all(vault, {{"/removed", "r"}, {"/edited", "e"}});
  other.refresh();
  for (Vault* device : {&vault, &other}) mv(*device, "/f", "/same");
  mv(vault, "/removed", "/moved");
  rm(other, "/removed");
  rm(vault, "/edited");
  spool(other, "/edited", "again");
  spool(vault, "/untitled", "mine");
  mv(vault, "/untitled", "/titled");
  spool(other, "/untitled", "theirs");
  settle({&vault, &other});
  EXPECT_THAT(attention_of(vault), IsEmpty());
}

TEST_F(Conflicts, OfTheFirstReleaseAreFoundOnceAndThenAsTheyArrive) {
  spool(vault, "/f (conflict 12345678)", "only named like one");
  const Bytes earlier = make_older_copy("/a");
  vault.commit();
  vault_status(vault);
  const auto names_it = is_item("conflict", "'" + earlier + "'", vault.device().hex());
  EXPECT_THAT(attention_of(world.open()), ElementsAre(names_it));
  EXPECT_EQ(vault.waiting_bytes(), 0U);

  sync(other);
  EXPECT_THAT(attention_of(other), ElementsAre(names_it));
  rm(vault, earlier);
  const Bytes later = make_older_copy("/b");
  vault.commit();
  other.refresh();
  EXPECT_THAT(attention_of(other), ElementsAre(is_item("conflict", "'" + later + "'")));
  // No merge has brought this device the later one, and it does not search again.
  EXPECT_THAT(vault_status(vault).attention, IsEmpty());
}

}  // namespace
}  // namespace strew::test
