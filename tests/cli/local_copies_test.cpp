// Local copies of one folder on two devices, and what `get` does to the disk that it writes to.

#include <sys/stat.h>

#include "device.h"
#include "vault/local/baseline.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// Whether the files are old decides whether `put` trusts their times or reads them.
class LocalCopies : public VaultCliTest, public testing::WithParamInterface<bool> {
 protected:
  void SetUp() override {
    VaultCliTest::SetUp();
    other_.ok(with_folders({"join"}, "abc"));
    for (const char* name : {"one", "two", "sub/three"}) {
      write_file(at("first/w") / name, "old");
      if (GetParam())
        fs::last_write_time(at("first/w") / name,
                            fs::file_time_type::clock::now() - std::chrono::hours(1));
    }
    fs::create_symlink("one", at("first/w/link"));
    strew_.ok({"put", "first/w", "/w"});
  }

  Device other_ = another_device("other");
};

TEST_P(LocalCopies, ThatAreUntouchedUndoNothingAndNameWhatTheyLeave) {
  other_.ok({"get", "/w", "copy"});
  other_.ok({"get", "/", "all"});
  write_file(at("first/w/one"), "edited");
  fs::remove(at("first/w/two"));
  fs::remove_all(at("first/w/sub"));
  strew_.ok({"put", "--delete", "first/w", "/w"});
  const Bytes before = listing();

  for (const char* copy : {"copy", "all/w"}) {
    const Finished put = other_.run({"put", "-q", "--json", copy, "/w"});
    EXPECT_TRUE(ended(put, 0, {"'/w/one', '/w/sub/three' (removed), '/w/two' (removed)"}));
    EXPECT_TRUE(has(json_lines(put.out).at(0), {{"files", "0"},
                                                {"symlinks", "0"},
                                                {"kept_files/0/path", "/w/one"},
                                                {"kept_files/0/removed", "false"},
                                                {"kept_files/2/path", "/w/two"},
                                                {"kept_files/2/removed", "true"}}));
  }
  EXPECT_TRUE(has(other_.json({"put", "all/w/one", "/w/one"}).at(0), {{"kept", "1"}}));
  EXPECT_EQ(listing(), before);
  EXPECT_EQ(strew_.ok({"cat", "/w/one"}), "edited");
}

TEST_P(LocalCopies, UploadNothingThatWasShreddedElsewhere) {
  other_.ok({"get", "/w", "copy"});
  strew_.ok({"shred", "--yes", "/w/one"});
  strew_.ok({"shred", "--yes", "/w/two"});
  strew_.ok({"shred", "-r", "--yes", "/w/sub"});
  EXPECT_TRUE(
      has(other_.json({"put", "copy", "/w"}).at(0), {{"kept", "3"}, {"stored_bytes", "0"}}));
}

TEST_P(LocalCopies, EditedAfterAMoveElsewhereListBothFiles) {
  other_.ok({"mv", "/w/one", "/w/renamed"});
  other_.ok({"mv", "/w/sub", "/w/bus"});
  other_.ok({"rm", "/w/two"});
  for (const char* name : {"one", "two", "sub/three"}) write_file(at("first/w") / name, "edited");
  const Finished put = strew_.run({"put", "first/w", "/w"});
  EXPECT_TRUE(ended(put, 0, {"moved to '/w/renamed'", "moved to '/w/bus/three'"}));
  EXPECT_THAT(put.err, Not(HasSubstr("/w/two")));
  EXPECT_THAT(other_.ok({"status"}),
              testing::AllOf(HasSubstr("'/w/one' and '/w/renamed'"),
                             HasSubstr("'/w/sub/three' and '/w/bus/three'")));
}

TEST_P(LocalCopies, OfThePastTellOfAnEarlierName) {
  const std::string time = strew_.json({"versions", "/w/link"}).at(0).at("time");
  strew_.ok({"mv", "/w/link", "/renamed"});
  EXPECT_TRUE(ended(strew_.run({"get", "/renamed", "got", "--at", time}), 0,
                    {"'/renamed' was called '/w/link'"}));
  const std::string stored = strew_.json({"versions", "/w/one"}).at(0).at("time");
  strew_.ok({"mv", "/w/one", "/moved"});
  const Finished cat = strew_.run({"cat", "/moved", "--at", stored});
  EXPECT_TRUE(ended(cat, 0, {"'/moved' was called '/w/one'"}));
  EXPECT_EQ(cat.out, "old");
}

TEST_P(LocalCopies, EditedInTurnsMakeNoConflict) {
  for (int turn = 0; turn < 4; ++turn) {
    const Device& device = turn % 2 == 0 ? other_ : strew_;
    const std::string copy = turn % 2 == 0 ? "copy" : "first/w";
    device.ok({"get", "-f", "/w", copy});
    write_file(at(copy) / "one", "turn " + std::to_string(turn));
    device.ok({"put", copy, "/w"});
  }
  EXPECT_THAT(listing(), Not(HasSubstr("conflict")));
  EXPECT_EQ(other_.ok({"cat", "/w/one"}), "turn 3");
}

TEST_P(LocalCopies, EditedAtOnceMakeOneConflict) {
  other_.ok({"get", "/w", "copy"});
  write_file(at("copy/one"), "new");
  write_file(at("first/w/one"), "theirs");
  strew_.ok({"put", "first/w", "/w"});
  EXPECT_TRUE(ended(other_.run({"put", "copy", "/w"}), 0, {"changed on another device too"}));
  EXPECT_EQ(strew_.ok({"cat", "/w/one"}), "new");
  EXPECT_EQ(strew_.json({"ls", "/w"}).size(), 5);
}

TEST_P(LocalCopies, ThatGainOneNameAtOnceKeepBothFiles) {
  other_.ok({"get", "/w", "copy"});
  write_file(at("copy/new"), "ours");
  write_file(at("first/w/new"), "theirs");
  strew_.ok({"put", "first/w", "/w"});
  EXPECT_TRUE(ended(other_.run({"put", "copy", "/w"}), 0, {"changed on another device too"}));
  EXPECT_EQ(strew_.json({"ls", "/w"}).size(), 6);
}

TEST_P(LocalCopies, OnOneDeviceUndoNothingOfEachOther) {
  strew_.ok({"get", "/w", "copy"});
  write_file(at("copy/one"), "edited");
  strew_.ok({"put", "copy", "/w"});
  EXPECT_TRUE(has(strew_.json({"put", "first/w", "/w"}).at(0), {{"kept", "1"}}));
  EXPECT_EQ(strew_.ok({"cat", "/w/one"}), "edited");
  strew_.ok({"put", "first/w/one", "/w/one"});
  EXPECT_EQ(strew_.ok({"cat", "/w/one"}), "old");
}

TEST_P(LocalCopies, KeepAChangeOfModeThroughAGet) {
  for (const Device* device : {&strew_, &other_}) {
    fs::permissions(at("first/w/one"), static_cast<fs::perms>(device == &strew_ ? 0700 : 0750));
    device->ok({"get", "/w", "first/w"});
    EXPECT_TRUE(has(device->json({"put", "first/w", "/w"}).at(0), {{"files", "1"}}));
  }
}

TEST_P(LocalCopies, RestoredFromThePastInTheirOldPlaceBringItBack) {
  const std::string version = strew_.json({"versions", "/w/one"}).at(0).at("version");
  write_file(at("ruined"), "ruined");
  other_.ok({"put", "ruined", "/w/one"});
  fs::remove(at("first/w/one"));
  strew_.ok({"get", "/w/one", "first/w/one", "--version", version});
  EXPECT_EQ(strew_.run({"put", "first/w", "/w"}).err, "");
  EXPECT_EQ(other_.ok({"cat", "/w/one"}), "old");
}

TEST(BaselinePlaces, AreTheSameHoweverAFolderIsReached) {
  const BaselinePlace inner{"/data/sub/", "/data/sub"};
  EXPECT_EQ(BaselinePlace::around("/data", Path::parse("/data")).inside("data").inside("sub"),
            inner);
  EXPECT_EQ(BaselinePlace::around("/data/sub", Path::parse("/data/sub")).inside("sub"), inner);
}

INSTANTIATE_TEST_SUITE_P(, LocalCopies, testing::Bool());

class LocalCopy : public VaultCliTest {
 protected:
  mode_t mode_of(const std::string& name) const {
    return static_cast<mode_t>(fs::status(at(name)).permissions());
  }
};

TEST_F(LocalCopy, ThatIsInTheWaySaysWhichSideHasChanged) {
  store({{"w/here", "1"}, {"w/there", "1"}, {"w/both", "1"}});
  strew_.ok({"get", "/w", "copy"});
  store({{"w/there", "22"}, {"w/both", "22"}});
  write_file(at("copy/here"), "333");
  write_file(at("copy/both"), "333");
  const Fields result = json_lines(strew_.run({"get", "--json", "/w", "copy"}).out).at(0);
  EXPECT_THAT(result.at("problems/0/error"), HasSubstr("both here and in the vault"));
  EXPECT_THAT(result.at("problems/1/error"), HasSubstr("changes that the vault does not have"));
  EXPECT_THAT(result.at("problems/2/error"), HasSubstr("untouched"));
}

TEST_F(LocalCopy, OfThePastBringsItBackWhenItIsStored) {
  store({{"f", "first"}});
  store({{"f", "second"}});
  const Device other = another_device("other");
  other.ok(with_folders({"join"}, "abc"));
  other.ok({"get", "/f", "old", "--version", other.json({"versions", "/f"}).at(0).at("version")});
  other.ok({"put", "old", "/f"});
  EXPECT_EQ(strew_.ok({"cat", "/f"}), "first");
}

TEST_F(LocalCopy, AtThePlaceOfAnEarlierOneOwesItNothing) {
  store({{"w/kept", "1"}, {"w/late", "2"}});
  strew_.ok({"get", "/w", "copy"});
  fs::remove_all(at("copy"));
  strew_.ok({"mv", "/w/late", "/late"});
  strew_.ok({"get", "/w", "copy"});
  strew_.ok({"mv", "/late", "/w/late"});
  EXPECT_TRUE(has(strew_.json({"put", "--delete", "copy", "/w"}).at(0), {{"removed", "0"}}));
  write_file(at("copy/new"), "3");
  fs::remove(at("copy/kept"));
  strew_.ok({"put", "--delete", "copy", "/w"});
  EXPECT_EQ(strew_.ok({"ls", "/w"}), "late\nnew\n");
}

TEST_F(LocalCopy, NeverOpensAnEmptyFolderToOthers) {
  write_file(at("open/f"), "x");
  write_file(at("closed/f"), "x");
  for (const auto& [stored, local] : {std::pair("open", 0700), std::pair("closed", 0755)}) {
    fs::permissions(at(stored), static_cast<fs::perms>(local == 0700 ? 0755 : 0700));
    strew_.ok({"put", stored});
    const std::string copy = std::string(stored) + " copy";
    fs::create_directory(at(copy));
    fs::permissions(at(copy), static_cast<fs::perms>(local));
    strew_.ok({"get", stored, copy});
    EXPECT_EQ(mode_of(copy), 0700) << stored;
  }
}

TEST_F(LocalCopy, NamesAClashOnADiskThatIgnoresCase) {
  store({{"w/MARK.h", "upper"}, {"w/mark.h", "lower"}, {"w/other", "x"}});
  // The namespaces end the mount and rclone with the script.
  write_file(at("script"), R"sh(
    mkdir disk plain; touch plain/ready rclone.conf
    rclone mount --config rclone.conf --vfs-case-insensitive plain disk &
    until [ -e disk/ready ]; do kill -0 $! || exit 9; sleep 0.05; done
    "$@" get --force /w disk/w
    "$@" get --force /w disk/w)sh");
  Command command = strew_.command({});
  command.argv.insert(command.argv.begin(), {"unshare", "--mount", "--pid", "--fork",
                                             "--kill-child", "--mount-proc", "sh", "script"});
  const Finished finished = run_command(command);
  EXPECT_TRUE(ended(finished, 1, {"'disk/w/mark.h' was not restored: its name clashes"}));
  EXPECT_EQ(contents_of(at("plain/w/MARK.h")), "upper");
  EXPECT_EQ(contents_of(at("plain/w/other")), "x");

  strew_.ok({"get", "/w", "copy"});
  EXPECT_TRUE(has(strew_.json({"get", "/w", "copy"}).at(0), {{"unchanged", "3"}}));
}

class FetchedFolder : public CliTest {
 protected:
  void SetUp() override {
    strew_.ok({"init", "a=" + at("a").native() + "?read=folder"});
    write_file(at(".config/autostart"), "run");
    strew_.ok({"put", ".config"});
    link_ = strew_.json({"share", "/.config", "--link"}).at(0).at("ref");
  }

  Finished fetch(const Words& more = {}) const {
    Words words = {"fetch", link_, "dest/", "--folder", at("a/shared")};
    words.insert(words.end(), more.begin(), more.end());
    return another_device("stranger").run(words);
  }

  std::string link_;
};

TEST_F(FetchedFolder, FollowsNoSymlinkOfItsName) {
  fs::create_directories(at("dest"));
  fs::create_directories(at("outside"));
  fs::create_symlink("../outside", at("dest/.config"));
  EXPECT_TRUE(ended(fetch(), 1, {"chose that name"}));
  EXPECT_TRUE(ended(fetch({"--force"}), 0));
  EXPECT_TRUE(fs::is_empty(at("outside")));
  EXPECT_EQ(contents_of(at("dest/.config/autostart")), "run");
}

TEST_F(FetchedFolder, IsNotMergedIntoOneOfItsNameUnlessForced) {
  write_file(at("dest/.config/mine"), "mine");
  EXPECT_TRUE(ended(fetch(), 1, {"--force"}));
  EXPECT_FALSE(fs::exists(at("dest/.config/autostart")));
  EXPECT_TRUE(ended(fetch({"--force"}), 0));
  EXPECT_THAT(fetch().out, HasSubstr("1 already there"));
}

TEST_F(FetchedFolder, TakesMoreOfItsOwnShareAndNothingOfAnother) {
  EXPECT_TRUE(ended(fetch(), 0));
  fs::remove(at("dest/.config/autostart"));
  EXPECT_TRUE(ended(fetch(), 0));
  write_file(at("second/.config/other"), "other");
  strew_.ok({"put", "second"});
  link_ = strew_.json({"share", "/second/.config", "--link"}).at(0).at("ref");
  EXPECT_TRUE(ended(fetch(), 1, {"chose that name"}));
}

TEST_F(FetchedFolder, GoesOnAfterAFailure) {
  std::vector<fs::path> objects;
  for (const auto& entry : fs::recursive_directory_iterator(at("a/shared"))) {
    if (entry.is_regular_file()) objects.push_back(entry.path());
  }
  bool was_begun = false;
  for (const fs::path& object : objects) {
    fs::rename(object, at("aside"));
    const bool failed = fetch().exit_code != 0;
    fs::rename(at("aside"), object);
    was_begun = was_begun || (failed && fs::exists(at("dest/.config")));
    EXPECT_TRUE(ended(fetch(), 0));
    EXPECT_EQ(std::distance(fs::directory_iterator(at("dest/.config")), {}), 1);
    fs::remove_all(at("dest"));
  }
  EXPECT_TRUE(was_begun);
}

TEST_F(FetchedFolder, IsFoundByALinkThatAWordProcessorHasTouched) {
  link_.insert(40, "\u200B\u00AD\r\n> ");
  link_.replace(5, 1, "\u2011");
  link_ = "\uFEFF\u201C" + link_ + "\u201D.";
  EXPECT_TRUE(ended(fetch(), 0));
  link_.insert(60, "a");
  EXPECT_TRUE(ended(fetch(), 2, {"mistyped"}));
}

}  // namespace
}  // namespace strew::test
