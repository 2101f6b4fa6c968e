// What a share follows, and that its end is complete or else pending.

#include <fmt/format.h>

#include "cloud/shared_folder.h"
#include "index/tables/shares.h"
#include "shares_fixture.h"
#include "support/vaults/shorthand.h"
#include "vault/api/health.h"
#include "vault/api/history.h"
#include "vault/api/keys.h"
#include "vault/api/records.h"
#include "vault/core/vault_core.h"
#include "vault/names/editor.h"
#include "vault/share/records.h"
#include "vault/share/upkeep.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

class TakingBack : public Shares {
 protected:
  /// After settling.
  Share now(const Share& share) {
    const Pending pending = settle_shares(vault()).pending;
    EXPECT_EQ(pending ? pending->what() : std::string(), "");
    return find_share(vault(), share.id).value();
  }
  std::vector<Bytes> names_in(const Share& share) {
    const ReceivedShare received = open(share);
    std::vector<Bytes> names;
    for (const Entry& entry : received.list(received.top())) names.push_back(entry.name);
    return names;
  }
  static std::string why_pending(const Vault& device) {
    std::string text;
    for (const PendingShare& one : pending_shares(device))
      text += one.why.full_text(cli::command_wording());
    return text;
  }
  AccountSpec readable(const std::string& name) {
    options.folders.push_back(scratch / name / "shared");
    return {name, (scratch / name).native() + "?read=folder"};
  }
  /// Makes the share's record as a program without anchors left it.
  void drop_anchor(const Share& share) {
    ShareRecord record = get_share_record(vault(), share.id);
    record.anchor.reset();
    Index::Transaction transaction(core_of(vault()).index);
    save_terms(transaction, record);
    transaction.commit();
  }
  static bool network_is_down(const std::vector<Share>& /*shares*/) {
    throw Error(Fault::unreachable, "the network is down");
  }
};

TEST_F(TakingBack, AShareFollowsItsFolderAndNotTheName) {
  make(1);
  store(vault(), "/a/Docs/old", "old");
  const Share share = with_friends("/a/Docs");
  mv(vault(), "/a/Docs", "/a/Between");
  mv(vault(), "/a/Between", "/a/Papers");
  mv(vault(), "/a", "/b");
  store_all(vault(),
            {{"/a/Docs/secret", "secret"}, {"/b/Docs/secret", "secret"}, {"/b/Papers/new", "new"}});
  const Share moved = now(share);
  EXPECT_EQ(moved.path, Path::parse("/b/Papers"));
  EXPECT_EQ(moved.name, open(moved).top().name);
  EXPECT_THAT(names_in(moved), ElementsAre("new", "old"));
}

TEST_F(TakingBack, OnlyRestoringOrSharingAgainResumesADeletedFolder) {
  make(1);
  store(vault(), "/Docs/old", "old");
  const Share share = with_friends("/Docs", {"ann", "bob"});
  rm(vault(), "/Docs");
  EXPECT_TRUE(now(share).absent);
  restore(vault(), Path::parse("/Docs"), {});
  EXPECT_THAT(names_in(now(share)), ElementsAre("old"));

  // Nothing settles between these.
  rm(vault(), "/Docs");
  store(vault(), "/Docs/secret", "secret");
  EXPECT_TRUE(now(share).absent);
  mv(vault(), "/Docs", "/Other");
  mv(vault(), "/Other", "/Docs");
  EXPECT_TRUE(now(share).absent);

  const Share again = with_friends("/Docs", {"bob"});
  EXPECT_EQ(again.id, share.id);
  EXPECT_THAT(again.recipients, ElementsAre("bob"));
  EXPECT_THAT(names_in(now(share)), ElementsAre("secret"));
}

TEST_F(TakingBack, AFolderThatAnotherDeviceReplacedMeanwhileIsNotShared) {
  make(1);
  store(vault(), "/Docs/old", "old");
  Vault second = join();
  rm(second, "/Docs");
  spool(second, "/Docs/secret", "secret");
  const Share share = with_friends("/Docs");
  second.commit();
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AShareFollowsItsFileThroughMovesAndSavesButNotToAnother) {
  make(1);
  store(vault(), "/f", "one");
  const Share share = with_friends("/f");
  mv(vault(), "/f", "/g");
  store(vault(), "/f", "secret");
  store(vault(), "/g", "two");
  EXPECT_EQ(read(now(share)), "two");

  mv(vault(), "/g", "/g~");
  EXPECT_TRUE(now(share).absent);
  store(vault(), "/g", "three");
  rm(vault(), "/g~");
  EXPECT_EQ(read(now(share)), "three");

  rm(vault(), "/g");
  store(vault(), "/g", "secret");
  EXPECT_TRUE(now(share).absent);
  collect_garbage(vault(), {.keep = std::chrono::seconds(0)});
  store(vault(), "/g", "more secret");
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AFileThatIsMovedToADeletedOnesNameIsNotShared) {
  make(1);
  store_all(vault(), {{"/f", "one"}, {"/private", "secret"}});
  const Share share = with_friends("/f");
  rm(vault(), "/f");
  EXPECT_TRUE(now(share).absent);
  mv(vault(), "/private", "/f");
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AFileThatTwoDevicesEditKeepsItsShareWhicheverWins) {
  make(1);
  store(vault(), "/f", "one");
  const Share share = with_friends("/f");
  Vault second = join();
  store(vault(), "/f", "two");
  now(share);
  // Many changes make the second device's version the later one.
  for (int i = 0; i < 40; ++i) mkdir(second, "/" + std::to_string(i));
  store(second, "/f", "three");
  const Share merged = now(share);
  EXPECT_EQ(merged.path, share.path);
  EXPECT_EQ(read(merged), "three");
}

TEST_F(TakingBack, AShareWithoutAnAnchorFollowsTooUnlessItHadLeft) {
  make(1);
  store_all(vault(), {{"/Docs/old", "old"}, {"/Left/old", "old"}});
  const Share share = with_friends("/Docs");
  const Share left = with_friends("/Left");
  rm(vault(), "/Left");
  now(left);
  drop_anchor(share);
  drop_anchor(left);
  mv(vault(), "/Docs", "/Papers");
  store(vault(), "/Left/secret", "secret");
  EXPECT_EQ(now(share).path, Path::parse("/Papers"));
  EXPECT_TRUE(now(left).absent);
}

TEST_F(TakingBack, AShreddedFolderEndsItsShareOnAnyDevice) {
  make();
  store(vault(), "/Docs/f", data);
  mkdir(vault(), "/Empty");
  vault().commit();
  Vault second = join();
  const Share share = with_friends("/Docs");
  EXPECT_THAT(plan_shred(vault(), share.path, Depth::recursive).shares, ElementsAre("/Docs"));
  EXPECT_THAT(shred(vault(), share.path, Depth::recursive).shares, ElementsAre("/Docs"));
  EXPECT_THAT(why_pending(vault()),
              testing::AllOf(HasSubstr("was shredded"), testing::Not(HasSubstr("Docs"))));
  store(vault(), "/Docs/secret", "secret");

  sync(second);
  create_share(second, Path::parse("/Empty"), {ShareKind::friends, {"ann"}});
  shred(vault(), Path::parse("/Empty"), Depth::recursive);
  EXPECT_FALSE(settle_shares(second).pending);
  EXPECT_THAT(list_shares(second), IsEmpty());
  EXPECT_THAT(objects(), IsEmpty());
}

TEST_F(TakingBack, AShredOfASharedFolderDestroysNothingThatItsUserHasNotSeen) {
  make();
  store(vault(), "/Docs/f", "seen");
  link("/Docs");
  Vault second = join();
  store(second, "/Docs/g", "unseen");
  EXPECT_EQ(shred(vault(), Path::parse("/Docs"), Depth::recursive).done.files, 1);
  EXPECT_THAT(tree_of(vault()),
              testing::Contains(testing::Pair(testing::EndsWith("/g"), "unseen")));
}

TEST_F(TakingBack, AShreddedSymlinkOrFolderLeavesEveryCopy) {
  make(1);
  write_file(scratch / "source/f", "text");
  fs::create_symlink("f", scratch / "source/sym");
  fs::create_directory(scratch / "source/empty");
  put(vault(), scratch / "source", "/d", {});
  copy_entry(vault(), Path::parse("/d"), Path::parse("/twin"), Depth::recursive, Replace::nothing);
  const Share twin = link("/twin");
  const Share followed = with_friends("/d");
  for (const char* name : {"/d/sym", "/d/empty"}) {
    const Share snapshot = link("/d");
    const Share before = now(followed);
    EXPECT_THAT(shred(vault(), Path::parse(name), Depth::recursive).shares, SizeIs(2));
    EXPECT_TRUE(is_gone(snapshot));
    EXPECT_TRUE(is_gone(before));
  }
  EXPECT_THAT(names_in(find_share(vault(), followed.id).value()), ElementsAre("f"));
  EXPECT_THAT(names_in(twin), SizeIs(3));
}

TEST_F(TakingBack, ADeviceMergesBeforeItFollowsAndAgainBeforeItAnnounces) {
  make();
  const Recipient eve(PersonId::kSize, 'e');
  store(vault(), "/Docs/old", "old");
  const Share share = with_friends("/Docs", {eve, "ann"});
  now(share);
  // The friend is removed while the second device is storing the copy.
  std::once_flag once;
  Environment interrupted = environment;
  interrupted.open_shared_folder = [&](const AccountSpec& spec) {
    std::call_once(once, [&] {
      change_records(vault(), [&] { return RecordChanges{{{PersonId::from_bytes(eve)}}}; });
      vault().commit();
    });
    return open_shared_folder(spec, system_clock());
  };
  Vault second =
      join_vault(scratch / "second", kPassphrase, vault().accounts(), false, interrupted);
  store(second, "/Docs/new", "new");
  std::set<Recipient> told;
  const auto announce = [&](const std::vector<Share>& shares) {
    told.insert(shares.at(0).recipients.begin(), shares.at(0).recipients.end());
    return true;
  };
  EXPECT_FALSE(settle_shares(second, announce, Settle::what_is_due).pending);
  EXPECT_THAT(told, ElementsAre("ann"));
  EXPECT_TRUE(is_gone(share));
}

TEST_F(TakingBack, FriendsKeepTheOldStateUntilTheNewOneIsAnnounced) {
  make();
  store(vault(), "/Docs/f", "old");
  const Share old = now(with_friends("/Docs"));
  for (const char* text : {"newer", "newest"}) {
    store(vault(), "/Docs/f", text);
    EXPECT_TRUE(settle_shares(vault(), network_is_down, Settle::everything).pending);
    EXPECT_EQ(read(old, "f"), "old");
  }
  EXPECT_THAT(why_pending(vault()), HasSubstr("the network is down"));

  Vault second = join();
  EXPECT_THAT(pending_shares(second), SizeIs(1));
  EXPECT_FALSE(settle_shares(second).pending);
  EXPECT_TRUE(is_gone(old));
  vault().refresh();
  EXPECT_EQ(why_pending(vault()), "");
}

TEST_F(TakingBack, AShredReachesAnEarlierStateThatFriendsStillHave) {
  make();
  store(vault(), "/Docs/secret", data);
  const Share old = now(with_friends("/Docs"));
  rm(vault(), "/Docs/secret");
  store(vault(), "/Docs/other", "other");
  EXPECT_TRUE(settle_shares(vault(), network_is_down, Settle::everything).pending);
  EXPECT_EQ(read(old, "secret"), data);
  EXPECT_FALSE(shred(vault(), Path::parse("/Docs/secret"), Depth::shallow).pending);
  EXPECT_TRUE(is_gone(old));
}

TEST_F(TakingBack, AShredReachesASymlinkOrFolderThatOnlyAnEarlierStateShows) {
  make(1);
  write_file(scratch / "source/sub/f", "text");
  for (const char* name : {"removed", "moved"})
    fs::create_symlink("f", scratch / "source/sub" / name);
  fs::create_directory(scratch / "source/empty");
  put(vault(), scratch / "source", "/d", {});
  const Share share = with_friends("/d");
  for (const Bytes path : {"/d/sub/removed", "/d/sub/moved", "/d/empty"}) {
    store(vault(), "/unrelated", "x");
    const Share old = now(share);
    const Bytes last = path.ends_with("/moved") ? "/outside" : path;
    last == path ? rm(vault(), path) : mv(vault(), path, last);
    EXPECT_TRUE(settle_shares(vault(), network_is_down, Settle::everything).pending);
    EXPECT_THAT(shred(vault(), Path::parse("/unrelated"), Depth::shallow).shares, IsEmpty());
    EXPECT_TRUE(open(old).find(Path::parse(path.substr(2))));
    EXPECT_THAT(shred(vault(), Path::parse(last), Depth::recursive).shares, ElementsAre("/d"));
    EXPECT_TRUE(is_gone(old)) << path;
  }
  EXPECT_EQ(read(now(share), "sub/f"), "text");
}

TEST_F(TakingBack, AShredIsPendingWhileAnEndedLinkOpensAndKeepsNoEarlierName) {
  make(1);
  store(vault(), "/affair", data);
  const Share share = link("/affair");
  const AccountSpec away = vault().accounts().at(0);
  unplug("a");
  vault().refresh();
  remove_account(vault(), away.name, false);
  EXPECT_TRUE(end_share(vault(), share.id));
  mv(vault(), "/affair", "/n");
  const Pending pending = shred(vault(), Path::parse("/n"), Depth::shallow).pending;
  EXPECT_TRUE(pending);
  EXPECT_THAT(why_pending(vault()),
              testing::AllOf(HasSubstr("may still be read"), testing::Not(HasSubstr("affair"))));
}

TEST_F(TakingBack, AnOlderFileThatIsMovedOntoASharedOneIsNotShared) {
  make(1);
  store_all(vault(), {{"/cv", "public"}, {"/diary", "private"}});
  const Share share = with_friends("/cv");
  FakeClock later(system_clock().now().seconds + 3600);
  Vault device(scratch / "home", kPassphrase, {.reporter = reporter, .clock = later});
  device.refresh();
  mv(device, "/diary", "/cv");
  device.commit();
  EXPECT_TRUE(now(share).absent);
  device.refresh();
  mv(device, "/cv", "/diary");
  device.commit();
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AFolderThatIsRestoredUnderAnEarlierNameIsNotShared) {
  make(1);
  store(vault(), "/Tax/secret", "secret");
  const Timestamp before = system_clock().now();
  rm(vault(), "/Tax/secret");
  mv(vault(), "/Tax", "/ForAnn");
  const Share share = with_friends("/ForAnn");
  rm(vault(), "/ForAnn");
  restore(vault(), Path::parse("/Tax"), {.time = before});
  EXPECT_EQ(load(vault(), "/Tax/secret"), "secret");
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AnAbsentShareShowsEarlierVersionsAPathThatHoldsNothing) {
  make(1);
  store(vault(), "/Docs/old", "old");
  const Share share = with_friends("/Docs");
  const auto first_path = [&] {
    const Bytes terms = find_share_cells(core_of(vault()).index, share.id).value().terms;
    RecordReader in(terms);
    in.number();
    return Bytes(in.bytes());
  };
  rm(vault(), "/Docs");
  EXPECT_EQ(now(share).path, Path::parse("/Docs"));
  EXPECT_EQ(first_path(), "/absent share " + share.id.hex());
  restore(vault(), Path::parse("/Docs"), {});
  EXPECT_FALSE(now(share).absent);
  EXPECT_EQ(first_path(), "/Docs");
}

TEST_F(TakingBack, AFolderThatTheFirstReleaseMakesAtAnAbsentSharesPathIsNotShared) {
  make(1);
  store(vault(), "/Docs/old", "old");
  const Version folder = get_entry(vault(), Path::parse("/Docs")).version;
  const Share share = with_friends("/Docs");
  rm(vault(), "/Docs");
  EXPECT_TRUE(now(share).absent);
  {
    // That release gives it the deleted folder's id, and notes no remaking.
    Editor editor(vault());
    Slot slot = editor.slot_for(Path::parse("/Docs"), Parents::create);
    editor.add(slot, folder);
    editor.commit();
  }
  store(vault(), "/Docs/secret", "secret");
  EXPECT_TRUE(now(share).absent);
  rm(vault(), "/Docs");
  EXPECT_TRUE(now(share).absent);
  restore(vault(), Path::parse("/Docs"), {});
  EXPECT_EQ(load(vault(), "/Docs/secret"), "secret");
  EXPECT_TRUE(now(share).absent);
}

TEST_F(TakingBack, AFolderResumesEachTimeThatItOrItsParentIsRestored) {
  make(1);
  store(vault(), "/Top/Docs/old", "old");
  const Share share = with_friends("/Top/Docs");
  for (const ByteView path : {"/Top/Docs", "/Top", "/Top/Docs"}) {
    rm(vault(), path);
    EXPECT_TRUE(now(share).absent);
    // Nothing settles between these.
    restore(vault(), Path::parse(path), {});
    rm(vault(), path);
    restore(vault(), Path::parse(path), {});
    EXPECT_THAT(names_in(now(share)), ElementsAre("old"));
  }
}

TEST_F(TakingBack, ALinkIsFoundWhereItsFolderHasGone) {
  make(1);
  store_all(vault(), {{"/D/f", "shared"}, {"/Other/f", "other"}});
  const Share share = link("/D");
  mv(vault(), "/D", "/P");
  EXPECT_EQ(shares_at(vault(), Path::parse("/P")).at(0).id, share.id);
  EXPECT_THAT(shares_at(vault(), Path::parse("/Other")), IsEmpty());
}

TEST_F(TakingBack, MendingDoesNotBringBackWhatAnotherDeviceHasEnded) {
  make();
  store(vault(), "/f", data);
  const Share share = link("/f");
  Vault second = join();
  EXPECT_FALSE(end_share(vault(), share.id));
  EXPECT_EQ(repair_shares(second, 0).mended_objects, 0);
  EXPECT_THAT(objects(), IsEmpty());
}

TEST_F(TakingBack, AnEndIsPendingWhileAnotherDeviceMendsTheCopy) {
  make(1);
  store(vault(), "/f", data);
  const Share share = link("/f");
  for (const fs::path& object : objects()) fs::remove(object);
  const auto folder = std::make_shared<MemoryAccount>();
  std::once_flag once;
  folder->set_hook([&](MemoryAccount::Operation operation, const std::string& /*name*/) {
    if (operation != MemoryAccount::Operation::put) return;
    std::call_once(once, [&] {
      end_share(vault(), share.id);
      EXPECT_THAT(why_pending(vault()), HasSubstr("another device is mending"));
    });
  });
  Environment hooked = environment;
  hooked.open_shared_folder = [&](const AccountSpec& /*spec*/) {
    return std::shared_ptr<Account>(folder);
  };
  Vault second = join_vault(scratch / "second", kPassphrase, vault().accounts(), false, hooked);
  EXPECT_EQ(repair_shares(second, 0).mended_objects, 2);
  EXPECT_THAT(folder->snapshot(), IsEmpty());
  vault().refresh();
  EXPECT_EQ(why_pending(vault()), "");
}

TEST_F(TakingBack, ReachesAnAccountThatHasLeftWithTheOnlyReadAccess) {
  make(1);
  store(vault(), "/f", data);
  const Share share = link("/f");
  EXPECT_THAT(remove_account(vault(), "a", true).broken_links, ElementsAre("/f"));
  const MembershipChange change = remove_account(vault(), "a", false);
  EXPECT_THAT(change.broken_links, ElementsAre("/f"));
  EXPECT_THAT(change.pending.value().what(), HasSubstr("none has read="));
  EXPECT_TRUE(read(share) == data);

  Vault second = join();
  unplug("a");
  EXPECT_TRUE(end_share(second, share.id));
  EXPECT_THAT(why_pending(second), HasSubstr("strew account forget a"));
  plug("a");
  EXPECT_FALSE(settle_shares(second).pending);
  EXPECT_THAT(objects(), IsEmpty());
  EXPECT_THAT(accounts_with_former_copies(second), IsEmpty());
}

TEST_F(TakingBack, ADeadAccountHoldsUpOnlyWhatLayThereAndCanBeForgotten) {
  make();
  store(vault(), "/f", data);
  const Share earlier = link("/f");
  unplug("c");
  vault().refresh();
  EXPECT_FALSE(replace_account(vault(), "c", readable("d"), false).pending);
  EXPECT_FALSE(end_share(vault(), link("/f").id));
  EXPECT_TRUE(end_share(vault(), earlier.id));

  EXPECT_TRUE(fails_with(Fault::missing, "'z'",
                         [&] { forget_former_copies(begin_change(vault(), ""), "z"); }));
  forget_former_copies(begin_change(vault(), "forgetting"), "c");
  EXPECT_FALSE(settle_shares(vault()).pending);
  EXPECT_EQ(why_pending(vault()), "");
}

TEST_F(TakingBack, ReachesAPlaceThatWasGivenUpWhileAnotherDeviceWroteToIt) {
  make(2);
  store(vault(), "/f", data);
  Vault second = join();
  EXPECT_FALSE(set_account(vault(), {"a", scratch / "a"}).pending);
  EXPECT_THAT(accounts_with_former_copies(vault()), IsEmpty());
  const Share share = create_share(second, Path::parse("/f"), {});
  ASSERT_THAT(objects("a"), SizeIs(2));
  vault().refresh();
  EXPECT_FALSE(end_share(vault(), share.id));
  EXPECT_THAT(objects(), IsEmpty());
}

TEST_F(TakingBack, ALinkThatHasOutlivedItsFileMovesWithItsAccountAndItsFolder) {
  make(1);
  store(vault(), "/f", data);
  const Share share = link("/f");
  rm(vault(), "/f");
  for (int run = 0; run < 2; ++run) collect_garbage(vault(), {.keep = std::chrono::seconds(0)});
  EXPECT_FALSE(replace_account(vault(), "a", readable("d"), false).pending);
  EXPECT_THAT(objects("a"), IsEmpty());
  EXPECT_TRUE(read(now(share)) == data);

  options.folders = {scratch / "synced"};
  const AccountSpec apart{"d", fmt::format("{}?read=folder&shared={}", (scratch / "d").native(),
                                           options.folders[0].native())};
  EXPECT_FALSE(set_account(vault(), apart).pending);
  EXPECT_THAT(objects("d"), IsEmpty());
  EXPECT_TRUE(read(now(share)) == data);
}

TEST_F(TakingBack, AnotherSpellingOfTheSameFolderLosesNothing) {
  make(1);
  store(vault(), "/f", data);
  const Share share = link("/f");
  const std::string account = scratch / "a";
  EXPECT_FALSE(
      set_account(vault(), {"a", fmt::format("{0}?read=folder&shared={0}/shared", account)})
          .pending);
  EXPECT_THAT(accounts_with_former_copies(vault()), IsEmpty());
  EXPECT_THAT(objects(), SizeIs(2));
  EXPECT_TRUE(read(share) == data);
}

TEST_F(TakingBack, IsNotDamageToARecipientWhoHasTheShareOpen) {
  make();
  store(vault(), "/f", data);
  const Share share = link("/f");
  const ReceivedShare received = open(share);
  end_share(vault(), share.id);
  EXPECT_TRUE(fails_with(Fault::missing, "taken back",
                         [&] { FileReader(received, received.top().version).next(); }));
}

TEST_F(TakingBack, APublicShareThatOnlySyncedFoldersServeIsWarnedOf) {
  make();
  store(vault(), "/f", "text");
  link("/f");
  EXPECT_EQ(reporter.warnings(), "");
  create_share(vault(), Path::parse("/f"), {ShareKind::everyone});
  EXPECT_THAT(reporter.warnings(), HasSubstr("cannot fetch it"));
}

}  // namespace
}  // namespace strew::test
