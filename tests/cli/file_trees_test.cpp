// Trees that are awkward to store or to restore.

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <mutex>

#include "device.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"
#include "trees.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::Not;
using ChangingFile = CliTest;

class FileTrees : public VaultCliTest {
 protected:
  /// Stores the folder "in", and restores it as "out".
  void round_trip() const {
    strew_.ok({"put", "in"});
    strew_.ok({"get", "/in", "out"});
  }

  uint64_t data_bytes() const {
    return bytes_below(at("a/data")) + bytes_below(at("b/data")) + bytes_below(at("c/data"));
  }
};

/// `command` bound by permission bits, even for root.
Command without_privilege(Command command) {
  if (geteuid() != 0) return command;
  const std::string powers = "-dac_override,-dac_read_search";
  command.argv.insert(command.argv.begin(),
                      {"setpriv", "--bounding-set=" + powers, "--inh-caps=" + powers});
  return command;
}

TEST_F(FileTrees, NamesAreBytes) {
  for (const std::string& name : Words{"\xFE", "\xFF", "line\nbreak", "d", "d.", "d ", "D", "-",
                                       "caf\u00E9", "cafe\u0301", std::string(255, 'n')}) {
    write_file(at("in") / name, "named " + name);
  }
  round_trip();
  EXPECT_TRUE(same_tree(at("in"), at("out")));
  EXPECT_EQ(strew_.ok({"cat", "/in/\xFE"}), "named \xFE");
}

TEST_F(FileTrees, EmptyThingsLinksModesAndTimesComeBackAsTheyWere) {
  write_file(at("outside/private"), "never stored");
  write_file(at("in/empty"), "");
  write_file(at("in/sealed/program"), "#!/bin/sh\n");
  fs::create_directory(at("in/hollow"));
  fs::create_symlink("no/such/\xFF", at("in/dangling"));
  fs::create_symlink("loop", at("in/loop"));
  fs::create_symlink("../outside", at("in/escape"));
  fs::permissions(at("in/sealed/program"), fs::perms(0751));
  fs::permissions(at("in/sealed"), fs::perms(0555));
  set_mtime(at("in/empty"), {-1'000'000, 1});
  set_mtime(at("in/dangling"), {1'000'000'000, 999'999'999});
  set_mtime(at("in/sealed"), {4'200'000'000, 123'456'789});
  strew_.ok({"put", "in"});
  output_of(without_privilege(strew_.command({"get", "/in", "out"})));
  EXPECT_TRUE(same_tree(at("in"), at("out")));
  EXPECT_THAT(listing(), Not(HasSubstr("private")));
}

TEST_F(FileTrees, HardLinksAreStoredOnce) {
  write_file(at("in/one"), noise(4 * kMiB));
  fs::create_hard_link(at("in/one"), at("in/two"));
  round_trip();
  EXPECT_TRUE(same_tree(at("in"), at("out")));
  EXPECT_LT(data_bytes(), 7 * kMiB);
}

TEST_F(FileTrees, AHugeSparseFileKeepsItsHoles) {
  const std::vector<uint64_t> offsets = {0, 5 * kGiB + 123};
  write_file(at("in/disk"), "");
  for (const uint64_t offset : offsets) {
    File::open(at("in/disk"), O_WRONLY).write_at(offset, noise(kMiB, offset));
  }
  fs::resize_file(at("in/disk"), 10 * kGiB);
  round_trip();
  EXPECT_LT(data_bytes(), 4 * kMiB);
  EXPECT_EQ(fs::file_size(at("out/disk")), 10 * kGiB);
  ASSERT_LT(static_cast<uint64_t>(status_of(at("out/disk")).st_blocks) * 512, 16 * kMiB);

  // Wherever either file has data, they must agree. Holes are zero in both.
  const File in = File::open(at("in/disk"), O_RDONLY);
  const File out = File::open(at("out/disk"), O_RDONLY);
  for (const File* file : {&in, &out}) {
    for (off_t next = 0; (next = lseek(file->descriptor(), next, SEEK_DATA)) >= 0; next += kMiB) {
      Bytes expected(kMiB, '\0');
      Bytes actual(kMiB, '\0');
      in.read_at(next, expected);
      out.read_at(next, actual);
      ASSERT_TRUE(expected == actual) << "at " << next;
    }
  }
}

TEST_F(FileTrees, WhatCannotBeReadIsNamedAndItsEarlierVersionKept) {
  for (const char* name : {"fifo", "locked", "shut/inner", "plain"})
    write_file(at("in") / name, "1");
  strew_.ok({"put", "in"});
  fs::remove(at("in/fifo"));
  ASSERT_EQ(mkfifo(at("in/fifo").c_str(), 0600), 0);
  ASSERT_EQ(mknod(at("in/socket").c_str(), S_IFSOCK | 0600, 0), 0);
  for (const char* name : {"locked", "plain"}) write_file(at("in") / name, "2");
  for (const char* name : {"locked", "shut"}) fs::permissions(at("in") / name, fs::perms::none);

  const Finished put =
      run_command(without_privilege(strew_.command({"put", "in", "--delete", "--json"})));
  EXPECT_TRUE(ended(put, 3, {"in/fifo", "in/socket", "in/locked", "in/shut"}));
  const Fields summary = json_lines(put.out).at(0);
  EXPECT_TRUE(has(summary, {{"files", "1"}, {"removed", "0"}}));
  EXPECT_TRUE(summary.contains("problems/3/path"));
  strew_.ok({"get", "/in", "out"});
  EXPECT_EQ(contents_of(at("out/plain")), "2");
  for (const char* name : {"fifo", "locked", "shut/inner"}) {
    EXPECT_EQ(contents_of(at("out") / name), "1") << name;
  }
}

TEST_F(FileTrees, ARewriteThatHidesItsMtimeIsNoticed) {
  for (const char* name : {"rewritten", "replaced"}) {
    write_file(at("in") / name, "before");
    set_mtime(at("in") / name, {1'000'000'000, 0});
  }
  strew_.ok({"put", "in"});
  write_file(at("in/rewritten"), "after!");
  write_file(at("new"), "after!");
  fs::rename(at("new"), at("in/replaced"));
  for (const char* name : {"rewritten", "replaced"}) set_mtime(at("in") / name, {1'000'000'000, 0});
  round_trip();
  EXPECT_TRUE(same_tree(at("in"), at("out")));
}

TEST_F(ChangingFile, WhatWasReadOfAGrowingFileIsStoredWithAWarning) {
  // More than a put holds in memory, so it is still reading when its first pack is uploaded.
  const Bytes content = noise(201 * kMiB);
  write_file(at("log"), ByteView(content).substr(0, 200 * kMiB));
  NginxServer server;
  std::once_flag grown;
  const ScriptedServer proxy([&](const Request& request) {
    if (request.method == "PUT" && request.target.find("/data/") != std::string::npos) {
      std::call_once(grown, [&] {
        File::open(at("log"), O_WRONLY | O_APPEND).write(ByteView(content).substr(200 * kMiB));
      });
    }
    return forward(request, server.port());
  });
  strew_.ok(strew_.with_accounts({"init"}, {proxy.in_front_of(server.account("dav"))}));

  EXPECT_TRUE(ended(strew_.run({"put", "log"}), 0, {"warning", "log"}));
  const Bytes stored = strew_.ok({"cat", "/log"});
  EXPECT_GE(stored.size(), 200 * kMiB);
  EXPECT_TRUE(content.starts_with(stored));
  EXPECT_EQ(strew_.json({"ls", "/log"}).at(0).at("size"), std::to_string(stored.size()));
}

TEST_F(FileTrees, TheHomeAndFolderAccountsAreLeftOut) {
  write_file(at("letter"), "text");
  EXPECT_TRUE(ended(strew_.run({"put", ".", "/all"}), 0, {"notice", "home'", "a'", "b'", "c'"}));
  EXPECT_EQ(listing(), "/all\n/all/letter\n");
}

TEST_F(FileTrees, DeleteRefusesAMountPointWithoutItsDrive) {
  write_file(at("mount/f"), "text");
  strew_.ok({"put", "mount"});
  fs::rename(at("mount"), at("drive"));
  fs::create_directory(at("mount"));
  EXPECT_TRUE(ended(strew_.run({"put", "--delete", "mount"}), 1, {"empty"}));
  EXPECT_EQ(listing(), "/mount\n/mount/f\n");
}

TEST_F(FileTrees, AFileThatCannotBeRebuiltLeavesNothingAndSparesTheOthers) {
  write_file(at("in/lost"), noise(3 * kMiB));
  strew_.ok({"put", "in"});
  const std::vector<fs::path> doomed = {files_below(at("a/data")).at(0),
                                        files_below(at("b/data")).at(0)};
  write_file(at("in/early"), noise(kMiB, 2));
  write_file(at("in/safe"), "text");
  strew_.ok({"put", "in"});
  for (const fs::path& shard : doomed) fs::remove(shard);

  const Finished get = strew_.run({"get", "/in", "out", "--json"});
  EXPECT_TRUE(ended(get, 1, {"lost"}));
  EXPECT_THAT(json_lines(get.out).at(0).at("problems/0/path"), testing::EndsWith("out/lost"));
  EXPECT_THAT(files_below(at("out")), testing::ElementsAre(at("out/early"), at("out/safe")));
  EXPECT_TRUE(same_tree(at("in/early"), at("out/early")));
  EXPECT_TRUE(ended(strew_.run({"status"}), 1));
}

}  // namespace
}  // namespace strew::test
