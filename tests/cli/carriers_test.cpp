// Vaults on accounts that take only some kinds or sizes of file, through the real program.

#include "device.h"
#include "support/media/media.h"
#include "support/servers/servers.h"
#include "trees.h"

namespace strew::test {
namespace {

class Carried : public CliTest {
 protected:
  Carried() {
    write_file(at("tree/note.txt"), "a note");
    write_file(at("tree/empty"), "");
    write_file(at("tree/film.bin"), noise(600'000));
  }

  std::string url(const std::string& name, const std::string& options) const {
    return at(name).string() + (options.empty() ? "" : '?' + options);
  }
  std::string account(const std::string& name, const std::string& options = "") const {
    return name + '=' + url(name, options);
  }

  testing::AssertionResult restores(const Device& device) {
    const std::string out = "out" + std::to_string(++restored_);
    device.ok({"get", "/tree", out});
    return same_tree(at("tree"), at(out));
  }

  testing::AssertionResult holds_only(const std::string& name, const std::string& extension,
                                      uint64_t most = kGiB) const {
    const std::vector<fs::path> files = files_below(at(name));
    for (const fs::path& file : files) {
      if (file.extension() != extension || fs::file_size(file) > most) {
        return testing::AssertionFailure() << file << " has " << fs::file_size(file) << " bytes";
      }
    }
    return extension == ".bin" ? testing::AssertionSuccess() : are_valid_media(files);
  }

  fs::path largest_shard(const std::string& name) const {
    return std::ranges::max(files_below(at(name) / "data"), {},
                            [](const fs::path& file) { return fs::file_size(file); });
  }

 private:
  int restored_ = 0;
};

TEST_F(Carried, EveryObjectIsValidAndTheVaultOutlastsMeddlingServices) {
  strew_.ok({"init", account("a", "accepts=png&quota=8MiB"),
             account("b", "accepts=JPG&max-object=100KiB"), account("c", "accepts=text,mp3"),
             account("d", "accepts=txt")});
  strew_.ok({"put", "tree"});
  EXPECT_TRUE(holds_only("a", ".png"));
  EXPECT_TRUE(holds_only("b", ".jpg", 100 * kKiB));
  EXPECT_TRUE(holds_only("c", ".mp3"));
  EXPECT_TRUE(holds_only("d", ".txt"));

  output_of(strew_.script(R"(set -e
    find a -type f -exec optipng -quiet -force -o1 {} +
    find b -type f -exec jpegtran -progressive -outfile new {} \; -exec mv new {} \;
    exiftool -q -r -overwrite_original -all= a b
    for f in $(find c -type f); do
      { printf 'ID3\4\0\0\0\0\0\0'; cat "$f"; printf 'TAG%125s' ''; } >new; mv new "$f"
    done
    find d -type f -exec sed -i 's/$/\r/' {} +)"));
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));
  EXPECT_TRUE(has(strew_.json({"status"}).at(0),
                  {{"accounts/0/used_bytes", std::to_string(bytes_below(at("a")))},
                   {"accounts/3/used_bytes", std::to_string(bytes_below(at("d")))}}));
  const Device other = another_device("other");
  other.ok({"join", account("a", "accepts=png"), account("b", "accepts=jpeg"),
            account("c", "accepts=mp3")});
  EXPECT_TRUE(restores(other));
}

TEST_F(Carried, ACutOrEnormousPictureIsABadShardThatRepairMends) {
  strew_.ok({"init", account("a", "accepts=png&max-object=1MiB"), account("b"), account("c")});
  strew_.ok({"put", "tree"});
  fs::resize_file(largest_shard("a"), 1000);
  for (const fs::path& part : files_below(at("a/keys"))) fs::resize_file(part, 60);
  EXPECT_TRUE(ended(strew_.run({"check"}), 3));
  strew_.ok({"repair"});
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));

  write_file(largest_shard("a"), png_file({60'000, 60'000}, 1000, noise(400'000)));
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 3));
  EXPECT_TRUE(restores(strew_));
  strew_.ok({"repair"});
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));
  EXPECT_TRUE(are_valid_media({largest_shard("a")}));
}

TEST_F(Carried, JoiningNeedsNoOptionsAndTheNewDeviceKeepsToThem) {
  write_file(at("photos/one.png"), png_photo({400, 300}));
  strew_.ok({"init", account("a", "accepts=png&cover=photos"), account("b", "max-object=64KiB"),
             account("c")});
  const Device other = another_device("other");
  other.ok({"join", account("a"), account("b")});
  other.ok({"put", "tree"});
  EXPECT_TRUE(holds_only("a", ".png"));
  EXPECT_TRUE(holds_only("b", ".bin", 64 * kKiB));
  for (const fs::path& file : files_below(at("a"))) EXPECT_GT(fs::file_size(file), 100'000) << file;

  fs::remove_all(at("photos"));
  fs::remove_all(at("c"));
  EXPECT_TRUE(restores(strew_));
}

TEST_F(Carried, WrongOptionsNeverMakeAVaultLookEmpty) {
  strew_.ok({"init", account("a", "accepts=mp3"), account("b"), account("c", "max-object=1MiB")});
  strew_.ok({"put", "tree"});
  const Device other = another_device("other");
  EXPECT_TRUE(ended(other.run({"init", account("a")}), 1, {"already holds a vault"}));
  EXPECT_TRUE(ended(other.run({"init", account("a", "accepts=png")}), 1, {"already holds"}));
  for (const char* command : {"init", "join"}) {
    EXPECT_TRUE(ended(other.run({command, account("b", "accepts=png")}), 1, {"without accepts="}));
  }

  const auto set = [&](const std::string& name, const std::string& options) {
    return strew_.run({"account", "set", name, url(name, options)});
  };
  EXPECT_TRUE(ended(set("a", ""), 1, {"the address has none", "account replace"}));
  EXPECT_TRUE(ended(set("a", "accepts=png"), 1, {"holds .mp3 files"}));
  EXPECT_TRUE(ended(set("b", "max-object=1MiB"), 1, {"stored as they are"}));
  EXPECT_TRUE(ended(set("c", "max-object=64KiB"), 1, {"more than the new max-object="}));
  EXPECT_TRUE(ended(set("a", "accepts=mp3,png&cover=nowhere"), 1, {"cover folder"}));
  EXPECT_TRUE(ended(set("a", "accepts=mp3,png&max-object=1MiB"), 0));
  EXPECT_TRUE(ended(set("c", "max-object=2MiB"), 0));
  write_file(at("tree/more"), noise(50'000, 2));
  strew_.ok({"put", "tree"});
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));

  strew_.ok({"account", "replace", "b", account("d", "accepts=text")});
  strew_.ok({"account", "replace", "a", account("e")});
  EXPECT_TRUE(holds_only("d", ".txt"));
  EXPECT_THAT(files_below(at("a")), testing::IsEmpty());
  EXPECT_TRUE(restores(strew_));
}

TEST_F(Carried, ShreddingAndCleanUpLeaveNoPart) {
  strew_.ok(
      {"init", account("a", "accepts=jpeg&max-object=64KiB"), account("b", "max-object=4KiB")});
  strew_.ok({"put", "tree"});
  const std::vector<fs::path> old_keys = files_below(at("a/keys"));
  strew_.ok({"shred", "-r", "--yes", "/tree"});
  strew_.ok({"gc"});
  for (const fs::path& key : old_keys) EXPECT_FALSE(fs::exists(key)) << key;
  for (const char* name : {"a/data", "b/data"}) EXPECT_EQ(bytes_below(at(name)), 0);
}

TEST_F(Carried, AQuotaCountsTheBytesAsStored) {
  strew_.ok({"init", account("a", "accepts=text&quota=4MiB")});
  write_file(at("large"), noise(3 * kMiB));
  EXPECT_TRUE(ended(strew_.run({"put", "large"}), 1));
  EXPECT_LE(bytes_below(at("a")), 4 * kMiB);
}

TEST_F(Carried, PicturesSoundAndMailMakeOneVaultThatOutlivesEachOfThem) {
  DovecotServer server;
  AccountSpec mail = server.account("mail");
  mail.url += "?max-object=100KiB";
  const std::vector<AccountSpec> accounts = {
      {"photos", url("photos", "accepts=png,jpeg")}, {"music", url("music", "accepts=mp3")}, mail};
  strew_.ok(strew_.with_accounts({"init"}, accounts));
  strew_.ok({"put", "tree"});

  for (const AccountSpec& lost : accounts) {
    SCOPED_TRACE(lost.name);
    lost == mail ? server.stop() : fs::rename(at(lost.name), at("away"));
    std::vector<AccountSpec> left = accounts;
    std::erase(left, lost);
    Device other = another_device("without " + lost.name);
    other.ok(other.with_accounts({"join", "--read-only"}, left));
    EXPECT_TRUE(restores(other));
    write_file(at("tree") / lost.name, noise(50'000, lost.name.size()));
    strew_.ok({"put", "tree"});
    lost == mail ? server.start() : fs::rename(at("away"), at(lost.name));
    strew_.ok({"repair"});
  }
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));
  EXPECT_TRUE(holds_only("photos", ".png"));
  EXPECT_TRUE(holds_only("music", ".mp3"));
  uint64_t longest = 0;
  for (const char* folder : {"cur", "new"}) {
    for (const fs::path& message : files_below(server.folder_of(mail) / folder)) {
      longest = std::max(longest, fs::file_size(message));
    }
  }
  EXPECT_THAT(longest, testing::AllOf(testing::Gt(90 * kKiB), testing::Le(100 * kKiB)));
}

TEST_F(Carried, ALinkIsFetchedThroughCarriersAndParts) {
  ApacheServer server;
  AccountSpec web = server.account_with_reader("web", "public");
  const fs::path served = server.folder_of(web) / "shared";
  web.url += "&accepts=png&max-object=100KiB";
  strew_.ok(strew_.with_accounts({"init", account("a", "accepts=mp3&read=folder"),
                                  account("b", "max-object=64KiB&read=folder")},
                                 {web}));
  strew_.ok({"put", "tree"});
  const Bytes link = strew_.ok({"share", "/tree", "--link"});
  EXPECT_TRUE(holds_only("a", ".mp3"));
  EXPECT_TRUE(holds_only("b", ".bin", 64 * kKiB));
  EXPECT_TRUE(holds_only(served, ".png", 100 * kKiB));

  output_of(
      {{"find", served, "-type", "f", "-exec", "optipng", "-quiet", "-force", "-o1", "{}", "+"}});
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));
  const Device stranger = another_device("no vault");
  for (const std::string folder : {"a", "b"}) {
    stranger.ok({"fetch", "--allow-local", link, "with " + folder, "--folder", at(folder)});
    EXPECT_TRUE(same_tree(at("tree"), at("with " + folder)));
    fs::remove_all(stranger.home());
  }
  strew_.ok({"unshare", "/tree"});
  for (const fs::path& shared : {served, at("a/shared"), at("b/shared")}) {
    EXPECT_THAT(files_below(shared), testing::IsEmpty());
  }
}

}  // namespace
}  // namespace strew::test
