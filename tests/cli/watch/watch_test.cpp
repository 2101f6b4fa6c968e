#include <fstream>
#include <thread>

#include "cli/trees.h"
#include "cli/watch/watching.h"
#include "vault/local/watch/changes.h"

namespace strew::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::UnorderedElementsAre;

TEST_F(Watching, FollowsFilesAndFoldersAsTheyComeMoveAndGo) {
  for (const char* name :
       {"dir/kept", "dir/edited", "dir/old/inner/file", "dir/gone", "out/moved"}) {
    write_file(at(name), name);
  }
  watch({"--delete"});
  EXPECT_TRUE(has(json_lines(watcher_->out()).at(0), {{"files", "4"}, {"first_pass", "true"}}));
  write_file(at("dir/edited"), "anew");
  write_file(at("dir/new/deep/\xFF\n"), "odd");
  fs::create_symlink("kept", at("dir/link"));
  fs::rename(at("dir/old"), at("dir/renamed"));
  fs::rename(at("out"), at("dir/in"));
  fs::remove(at("dir/gone"));
  await("files", 4);
  await("removed", 4);

  write_file(at("dir/renamed/inner/later"), "1");
  write_file(at("dir/in/later"), "2");
  fs::permissions(at("dir/kept"), fs::perms::owner_all);
  await("files", 7);
  EXPECT_TRUE(ended(stop(SIGINT), 0));
  Device other = another_device("other");
  other.ok(other.with_accounts({"join"}, folders("bc")));
  other.ok({"get", "/w", "restored"});
  EXPECT_TRUE(same_tree(at("dir"), at("restored")));
}

TEST_F(Watching, ABurstSharesACommitThatLooksAtNothingElse) {
  for (int i = 0; i < 50; ++i) write_file(at("dir/old") / std::to_string(i), "old");
  watch({"--exclude", "*.tmp", "--exclude", "build/"});
  watcher_->signal(SIGSTOP);
  for (int i = 50; i < 90; ++i) write_file(at("dir/old") / std::to_string(i), "new");
  write_file(at("dir/draft.tmp"), "");
  write_file(at("dir/build/object"), "");
  fs::remove(at("dir/old/0"));
  watcher_->signal(SIGCONT);
  await("files", 40);
  EXPECT_EQ(json_lines(stop().out).size(), 2);
  EXPECT_EQ(total("unchanged"), 0);
  EXPECT_EQ(stored().size(), 90);
}

TEST_F(Watching, StoresWhatIsPendingWhenToldToStop) {
  fs::create_directory(at("dir"));
  watch({"--delete"});
  write_file(at("dir/last"), "words");
  EXPECT_TRUE(ended(stop(), 0));
  EXPECT_EQ(strew_.ok({"cat", "/w/last"}), "words");
}

TEST_F(Watching, AFileThatNeverRestsHoldsNoOtherBack) {
  fs::create_directory(at("dir"));
  watch();
  const std::jthread writer([&](const std::stop_token& over) {
    for (std::ofstream log(at("dir/log")); !over.stop_requested();
         std::this_thread::sleep_for(20ms)) {
      log << "line\n" << std::flush;
    }
  });
  write_file(at("dir/letter"), "dear");
  await([&] { return total("files") > 0 && strew_.run({"cat", "/w/letter"}).out == "dear"; });
}

TEST_F(Watching, LostEventsLeadToARescan) {
  write_file(at("dir/gone"), "");
  write_file(at("dir/1"), "");
  write_file(at("dir/2"), "");
  watch({"--delete"});
  watcher_->signal(SIGSTOP);
  size_t queue = 0;
  std::ifstream("/proc/sys/fs/inotify/max_queued_events") >> queue;
  // Equal events in a row would be merged.
  for (size_t i = 0; i < queue + 1000; ++i) set_mtime(at(i % 2 == 0 ? "dir/1" : "dir/2"), {1000});
  write_file(at("dir/unseen/first"), "");
  fs::remove(at("dir/gone"));
  watcher_->signal(SIGCONT);
  await("removed", 1);
  write_file(at("dir/unseen/second"), "");
  await("files", 4);
  EXPECT_THAT(stored(),
              UnorderedElementsAre("/w/1", "/w/2", "/w/unseen/first", "/w/unseen/second"));
}

TEST_F(Watching, StopsAndDeletesNothingWhenTheFolderIsRemovedOrReplaced) {
  const std::vector<std::function<void()>> ends = {[&] { fs::remove_all(at("dir")); },
                                                   [&] { fs::rename(at("dir"), at("elsewhere")); },
                                                   [&] {
                                                     fs::remove_all(at("dir"));
                                                     write_file(at("dir/stranger"), "");
                                                   }};
  for (const auto& end : ends) {
    write_file(at("dir/file"), "1");
    write_file(at("dir/sub/file"), "2");
    watch({"--delete"});
    watcher_->signal(SIGSTOP);
    end();
    watcher_->signal(SIGCONT);
    EXPECT_TRUE(ended(watcher_->wait(), 1, {"removed, replaced or unmounted"}));
  }
  EXPECT_THAT(stored(), UnorderedElementsAre("/w/file", "/w/sub/file"));
}

TEST_F(Watching, AnEmptiedFolderRemovesNothingUntilItIsUsedAgain) {
  write_file(at("dir/file"), "1");
  watch({"--delete"});
  fs::remove(at("dir/file"));
  await_warning("is empty");
  EXPECT_THAT(stored(), ElementsAre("/w/file"));
  EXPECT_TRUE(ended(strew_.run({"watch", "--delete", "dir", "/w"}), 1, {"is empty"}));
  write_file(at("dir/other"), "2");
  await("removed", 1);
  EXPECT_THAT(stored(), ElementsAre("/w/other"));
}

TEST_F(Watching, WaitsOutAnOutageBesideOtherCommands) {
  write_file(at("dir/before"), "1");
  watch();
  store({{"other", "x"}});
  take_away("a");
  take_away("b");
  write_file(at("dir/during"), "2");
  await_warning("tried again");
  bring_back("a");
  bring_back("b");
  await("files", 1);
  EXPECT_THAT(stored(), UnorderedElementsAre("/other", "/w/before", "/w/during"));

  take_away("a");
  take_away("b");
  write_file(at("dir/late"), "3");
  EXPECT_TRUE(ended(stop(), 3, {"stopped before all was stored"}));
}

TEST_F(Watching, LeavesOutTheHomeTheAccountsAndItsOwnOutput) {
  write_file(at("file"), "1");
  watcher_.emplace(strew_.script("exec strew watch --json . /w >log"));
  const auto lines = [&] {
    return fs::exists(at("log")) ? std::ranges::count(contents_of(at("log")), '\n') : 0;
  };
  await([&] { return lines() == 1; });
  write_file(at("file"), "2");
  await([&] { return lines() == 2; });
  EXPECT_TRUE(ended(stop(), 0, {"this device's home", "the account 'a'"}));
  EXPECT_EQ(lines(), 2);
  EXPECT_THAT(stored(), ElementsAre("/w/file"));
}

TEST_F(Watching, StoresWhatIsPutWhereAnAccountHasBeen) {
  write_file(at("dir/file"), "1");
  strew_.ok({"account", "add", "inside=" + at("dir/inside").native()});
  watch();
  strew_.ok({"account", "remove", "inside"});
  write_file(at("dir/inside/mine"), "2");
  write_file(at("dir/file"), "3");
  await([&] { return std::ranges::count(stored(), "/w/inside/mine") == 1; });
  write_file(at("dir/inside/later"), "4");
  EXPECT_TRUE(ended(stop(), 0));
  EXPECT_THAT(stored(), testing::Contains("/w/inside/later"));
}

TEST_F(Watching, RefusesWhatIsNoFolder) {
  write_file(at("file"), "");
  EXPECT_TRUE(ended(strew_.run({"watch", "file", "/w"}), 2, {"is not a folder"}));
  EXPECT_TRUE(ended(strew_.run({"watch", "absent", "/w"}), 1, {"absent"}));
  EXPECT_THAT(strew_.run({"watch", "home", "/w"}).err, HasSubstr("this device's home"));
}

TEST(WatchedChanges, AreDueWhenQuietAndRemovalsOnlyWhenAllRemovingHasStopped) {
  const PendingChanges::Time start = PendingChanges::Time() + 1h;
  PendingChanges pending;
  pending.note({"first"}, EntryEvent::gone, start);
  pending.note({"letter"}, EntryEvent::touched, start);
  for (int second = 0; second < 299; ++second) {
    const auto now = start + second * 1s;
    pending.note({"log"}, EntryEvent::touched, now);
    pending.note({"temporary"}, EntryEvent::arrived, now);
    pending.note({"temporary"}, EntryEvent::gone, now);
    if (second < 10) pending.note({std::to_string(second)}, EntryEvent::gone, now);
    const PendingChanges due = pending.take_due(now, false);
    EXPECT_EQ(due.holds({"letter"}), second == 1);
    EXPECT_EQ(due.holds({"first"}), second == 11);
    EXPECT_FALSE(due.holds({"log"}));
  }
  pending.note({"log"}, EntryEvent::touched, start + 5min);
  EXPECT_TRUE(pending.take_due(start + 5min, false).holds({"log"}));
  EXPECT_EQ(pending.next_turn(), std::nullopt);
}

}  // namespace
}  // namespace strew::test
