// The product's main job, on real servers and a real tree.

#include <cstring>
#include <set>

#include "device.h"
#include "support/servers/servers.h"
#include "trees.h"

namespace strew::test {
namespace {

constexpr const char* kSource = "/usr/include";

/// Finds, in one pass, any name of a tree or a piece of any of its files.
class LeakSearch {
 public:
  explicit LeakSearch(const fs::path& tree) {
    for (const auto& entry : fs::recursive_directory_iterator(tree)) {
      add(entry.path().filename());
      if (!fs::is_regular_file(entry.symlink_status())) continue;
      const Bytes content = contents_of(entry.path());
      add(content.substr(0, 32));
      add(content.substr(content.size() / 2, 32));
    }
  }

  void add(const Bytes& needle) {
    // Shorter ones turn up in random bytes by chance, and runs of one byte in any padding.
    if (needle.size() < 8 || needle.find_first_not_of(needle[0]) >= 8) return;
    needles_.insert(needle);
    starts_[slot_of(needle.data())] = 1;
  }

  std::set<Bytes> find_in(const Bytes& bytes) const {
    std::set<Bytes> found;
    const char* const starts = starts_.data();
    const char* const end = bytes.data() + bytes.size();
    for (const char* next = bytes.data(); end - next >= 8; ++next) {
      if (starts[slot_of(next)] == 0) continue;
      const ByteView start(next, 8);
      for (auto needle = needles_.lower_bound(start);
           needle != needles_.end() && needle->starts_with(start); ++needle) {
        if (ByteView(next, end).starts_with(*needle)) found.insert(*needle);
      }
    }
    return found;
  }

 private:
  static constexpr int kSlotBits = 24;

  static size_t slot_of(const char* bytes) {
    uint64_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return word * 0x9E3779B97F4A7C15 >> (64 - kSlotBits);
  }

  std::set<Bytes, std::less<>> needles_;
  Bytes starts_ = Bytes(size_t{1} << kSlotBits, '\0');
};

/// In memory if there is room: a disk that discards freed blocks takes a minute to delete the tree.
fs::path place_for_a_copy() {
  std::error_code absent;
  const uint64_t room = fs::space("/dev/shm", absent).available;
  return !absent && room > 4 * bytes_below(kSource) ? "/dev/shm" : fs::temp_directory_path();
}

class ThreeClouds : public CliTest {
 protected:
  void expect_restorable_from(const AccountSpec& one, const AccountSpec& other,
                              const std::string& lost) {
    SCOPED_TRACE("without " + lost);
    const Scratch machine(place_for_a_copy());
    Device fresh(machine.path(), "home");
    fresh.ok(fresh.with_accounts({"join"}, {one, other}));
    for (const AccountSpec& account : {one, other}) {
      fresh.set(secret_variable(account.name), std::nullopt);
    }
    ASSERT_TRUE(ended(fresh.run({"get", "/headers", "restored"}), 0, {"'" + lost + "'"}));
    EXPECT_TRUE(same_tree(kSource, machine / "restored"));
  }

  /// What `search` finds in the names and bytes that the three providers keep.
  std::set<Bytes> find_in_accounts(const LeakSearch& search) const {
    std::set<Bytes> found;
    for (const fs::path& storage : {swift_.storage(), apache_.storage(), at("disk")}) {
      EXPECT_GT(bytes_below(storage), 0U) << storage;
      for (const fs::path& file : files_below(storage)) {
        found.merge(search.find_in(file.lexically_relative(storage)));
        found.merge(search.find_in(contents_of(file)));
      }
    }
    return found;
  }

  SwiftServer swift_;
  ApacheServer apache_;
};

TEST_F(ThreeClouds, AnyTwoRestoreTheTreeAndNoneCanReadIt) {
  const AccountSpec s3 = swift_.account("s3");
  const AccountSpec dav = apache_.account("dav");
  const AccountSpec disk{"disk", at("disk")};
  strew_.ok(strew_.with_accounts({"init"}, {s3, dav, disk}));

  LeakSearch search(kSource);
  ASSERT_FALSE(search.find_in(noise(99) + contents_of(fs::path(kSource) / "stdio.h")).empty());
  ASSERT_TRUE(search.find_in(noise(99) + "stdlib.h").contains("stdlib.h"));
  // Swift's databases say "container", which is also a folder of Boost's.
  const std::set<Bytes> servers_own_words = find_in_accounts(search);

  const Finished put = strew_.run({"put", kSource, "/headers"});
  ASSERT_TRUE(ended(put, 0));
  EXPECT_EQ(put.err, "");
  EXPECT_TRUE(has(strew_.json({"status"}).at(0), {{"can_lose", "1"}, {"pending_bytes", "0"}}));

  swift_.stop();
  expect_restorable_from(dav, disk, "s3");
  swift_.start();
  apache_.stop();
  expect_restorable_from(s3, disk, "dav");
  apache_.start();
  fs::rename(at("disk"), at("unplugged"));
  expect_restorable_from(s3, dav, "disk");
  fs::rename(at("unplugged"), at("disk"));

  for (const Bytes& secret : {Bytes(kPassphrase), s3.secret, dav.secret}) search.add(secret);
  EXPECT_EQ(find_in_accounts(search), servers_own_words);
}

}  // namespace
}  // namespace strew::test
