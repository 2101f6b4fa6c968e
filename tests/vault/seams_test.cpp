#include <gmock/gmock.h>

#include <future>
#include <random>

#include "support/vaults/shorthand.h"
#include "vault/api/health.h"
#include "vault/api/streams.h"

namespace strew::test {
namespace {

// What all users of the vault go through: sources, readers, operations and changes.

class Seams : public testing::Test {
 protected:
  uint64_t bytes_read() {
    uint64_t total = 0;
    for (size_t i = 0; i < world.size(); ++i) total += world.account(i).bytes_read();
    return total;
  }
  Version version_of(ByteView path) { return get_entry(vault, Path::parse(path)).version; }

  World world;
  Vault vault = world.create();
};

class CountingReporter final : public Reporter {
 public:
  void warn(const Message& /*message*/) override { ++warnings; }
  void notice(const Message& /*message*/) override {}
  void expect(uint64_t bytes) override { expected += bytes; }
  void advance(uint64_t bytes) override { done += bytes; }

  std::atomic<uint64_t> warnings = 0;
  std::atomic<uint64_t> expected = 0;
  std::atomic<uint64_t> done = 0;
};

TEST_F(Seams, AReaderGivesAnyRangeInAnyOrderAcrossHoles) {
  const std::filesystem::path local = world.scratch / "sparse";
  write_file(local, noise(5 * kMiB));
  File::open(local, O_WRONLY).write_at(9 * kMiB, noise(3 * kMiB, 2));
  const Bytes whole = contents_of(local);
  put(vault, local, "/f", {});

  FileReader reader(VaultFiles(vault), version_of("/f"));
  std::mt19937_64 random(std::hash<Bytes>()(whole));
  uint64_t position = 0;
  for (int step = 0; step < 200; ++step) {
    const uint64_t way = random() % 3;
    if (way == 0) {
      const Buffer piece = reader.next();
      ASSERT_EQ(piece.size() == 0, position == whole.size());
      ASSERT_TRUE(piece.view() == ByteView(whole).substr(position, piece.size())) << step;
      position += piece.size();
      continue;
    }
    if (way == 1) position = random() % whole.size();
    Bytes bytes(1 + random() % (random() % 2 == 0 ? 2 * kMiB : 100), '\0');
    const ByteView wanted = ByteView(whole).substr(position, bytes.size());
    bytes.resize(reader.read_at(position, bytes));
    ASSERT_TRUE(bytes == wanted) << step;
    position += bytes.size();
  }
}

TEST_F(Seams, AReadAtOnePlaceFetchesOneChunkAndTriesAnewAfterAnOutage) {
  const Bytes whole = noise(30 * kMiB);
  store(vault, "/f", whole);
  FileReader reader(VaultFiles(vault), version_of("/f"));
  Bytes byte(1, '\0');
  const uint64_t before = bytes_read();
  EXPECT_EQ(reader.read_at(kMiB, byte), 1U);
  EXPECT_LE(bytes_read() - before, 4 * kMiB + kKiB);
  EXPECT_EQ(reader.read_at(whole.size() + 1, byte), 0U);
  EXPECT_EQ(reader.next().size(), 0U);

  for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(MemoryAccount::Mode::offline);
  EXPECT_TRUE(fails_with(Fault::unreachable, "", [&] { reader.read_at(20 * kMiB, byte); }));
  for (size_t i = 0; i < world.size(); ++i) world.account(i).set_mode(MemoryAccount::Mode::ok);
  vault.refresh();
  EXPECT_TRUE(fails_with(Fault::unreachable, "", [&] { reader.next(); }));
  EXPECT_EQ(reader.read_at(20 * kMiB, byte), 1U);
  EXPECT_EQ(byte[0], whole[20 * kMiB]);
}

TEST_F(Seams, TheHistoryIsATreeOfVersions) {
  store(vault, "/d/f.txt", "old");
  store(vault, "/d/f.txt", "new");
  rm(vault, "/d");
  const VaultHistory history(vault);
  const Entry folder = history.list(history.get(Path())).at(0);
  const std::vector<Entry> versions = history.list(history.list(folder).at(0));
  ASSERT_EQ(versions.size(), 2U);
  const Entry found = history.get(Path::parse("/d/f.txt").child(versions[0].name));
  EXPECT_EQ(FileReader(history, found.version).next().view(), "old");
  EXPECT_EQ(history.stream(versions[1].version, 1, 9)().view(), "ew");
  EXPECT_TRUE(fails_with(Fault::missing, "", [&] { history.get(Path::parse("/d/g")); }));
  EXPECT_FALSE(VaultFiles(vault).find(Path::parse("/d")));
}

TEST_F(Seams, OperationsSideBySideEachHearOnlyOfTheirOwnWork) {
  store(vault, "/large", noise(3 * kMiB));
  write_file(world.scratch / "tree/small", noise(1000, 2));
  ::mkfifo((world.scratch / "tree/pipe").c_str(), 0600);
  CountingReporter fetching;
  CountingReporter storing;
  auto fetched = std::async(std::launch::async, [&] {
    get(vault, Path::parse("/large"), world.scratch / "large", {}, {&fetching});
  });
  put(begin_change(vault, "storing", {&storing}), world.scratch / "tree", "/", {});
  fetched.get();
  EXPECT_THAT((std::array<uint64_t, 3>{fetching.expected, fetching.done, fetching.warnings}),
              testing::ElementsAre(3 * kMiB, 3 * kMiB, 0));
  EXPECT_THAT((std::array<uint64_t, 3>{storing.expected, storing.done, storing.warnings}),
              testing::ElementsAre(1000, 1000, 1));
  EXPECT_EQ(world.reporter.warnings(), "");
}

TEST_F(Seams, AStoppedOperationLeavesNoPartialFileAndRemovesNoAccount) {
  store(vault, "/f", noise(3 * kMiB));
  const std::stop_source stop;
  stop.request_stop();
  const strew::Operation stopped{.stop = stop.get_token()};
  EXPECT_TRUE(fails_with(Fault::cancelled, "",
                         [&] { get(vault, Path(), world.scratch / "out", {}, stopped); }));
  EXPECT_TRUE(std::filesystem::is_empty(world.scratch / "out"));
  EXPECT_TRUE(fails_with(Fault::cancelled, "", [&] {
    rearrange(begin_change(vault, "removing", stopped), RemoveAccount{"c"});
  }));
  EXPECT_EQ(vault.accounts().size(), 3U);
  EXPECT_EQ(check(vault, {.read_fraction = 1}).verdict, CheckReport::Verdict::sound);
}

TEST_F(Seams, AChangeBeginsOnAFreshViewAndMakesItsDeviceKnown) {
  Vault other = world.join("other");
  Vault reader = world.join("reader", {}, true);
  store(vault, "/f", "x");
  begin_change(other, "storing");
  EXPECT_EQ(load(other, "/f"), "x");
  vault.refresh();
  EXPECT_EQ(list_devices(vault).size(), 2U);

  EXPECT_TRUE(fails_with(Fault::denied, "read-only", [&] { begin_change(reader, "storing"); }));
  for (const size_t i : {0, 1}) world.account(i).set_mode(MemoryAccount::Mode::offline);
  EXPECT_TRUE(
      fails_with(Fault::unreachable, "storing needs 2", [&] { begin_change(other, "storing"); }));
}

}  // namespace
}  // namespace strew::test
