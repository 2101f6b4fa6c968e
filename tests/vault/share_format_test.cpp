#include "support/common/observers.h"
#include "vault/share/manifest.h"

namespace strew::test {
namespace {

template <typename IdType>
IdType filled(char byte) {
  return IdType::from_bytes(Bytes(IdType::kSize, byte));
}

Ticket sample_ticket() {
  return {filled<ShareId>(1), 7, filled<Key>(2), filled<Digest>(3), {{"https://h/s", "pw"}}};
}

/// A folder with a file of two chunks and a hole, and a folder with a symlink to it.
Manifest sample_manifest() {
  const auto pack = filled<PackId>(4);
  Manifest manifest;
  manifest.sources[filled<AccountId>(5)] = {"folder"};
  manifest.packs[pack] = {60, 1, {}, {{filled<AccountId>(5), filled<ShardId>(6)}}};
  manifest.entries = {
      {.name = "top", .type = EntryType::folder, .mode = 03777},
      {.name = "file",
       .mode = 06777,
       .chunks = {{14, pack, 0, 30, filled<Key>(7)}, {9}, {14, pack, 30, 30, filled<Key>(8)}}},
      {.name = "sub", .type = EntryType::folder},
      {.parent = 2, .name = "link", .type = EntryType::symlink, .target = "../file"}};
  return manifest;
}

testing::AssertionResult refused(std::string_view words, void (*change)(Manifest&)) {
  Manifest manifest = sample_manifest();
  change(manifest);
  return fails_with(Fault::corrupt, words, [&] { decode_manifest(encode_manifest(manifest)); });
}

TEST(ShareLink, HasTheSpecifiedBytes) {
  const Ticket ticket = sample_ticket();
  EXPECT_EQ(to_hex(ticket.encode()),
            "0195c410" + ticket.share.hex() + "07c420" + to_hex(ticket.key.view()) + "c420" +
                ticket.hash.hex() + "c41791c41494c40b" + to_hex("https://h/s") + "c40270770000");
  EXPECT_EQ(manifest_id(ticket).hex(), "01010101010100000007030303030303");
  EXPECT_EQ(format_link(ticket),
            "strew-link-agk4ieabaeaqcaibaeaqcaibaeaqcaiba7ccaaqcaibaeaqcaibaeaqcaibaeaqcaibae"
            "aqcaibaeaqcaibaeaqcyqqagaydambqgaydambqgaydambqgaydambqgaydambqgaydambqga6ec6i4i"
            "feuyqfwq5duobztulzpnaxxhracob3qaaaah34ngdy");
}

TEST(ShareLink, SurvivesMailButNoTypo) {
  const std::string link = format_link(sample_ticket());
  std::string mailed = "<" + link.substr(0, 50) + "\r\n " + link.substr(50) + ">.";
  std::ranges::transform(mailed, mailed.begin(), toupper);
  EXPECT_TRUE(looks_like_link(mailed));
  EXPECT_EQ(parse_link(mailed), sample_ticket());
  for (size_t i = 0; i < link.size(); ++i) {
    std::string wrong = link;
    wrong[i] = wrong[i] == 'a' ? 'b' : 'a';
    EXPECT_TRUE(fails_with(Fault::invalid, "link", [&] { parse_link(wrong); })) << i;
    EXPECT_TRUE(fails_with(Fault::invalid, "link", [&] { parse_link(link.substr(0, i)); })) << i;
  }
  EXPECT_TRUE(fails_with(Fault::newer_format, "Upgrade", [] { Ticket::decode("\2anything"); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "places", [] { Ticket::decode(Ticket().encode()); }));
}

TEST(ShareManifest, OpensWithoutDangerousModes) {
  const SealedManifest sealed = seal_manifest(encode_manifest(sample_manifest()));
  const Manifest opened = open_manifest(sealed.object, sealed.key);
  ASSERT_EQ(opened.entries.size(), 4);
  EXPECT_EQ(opened.entries[0].mode, 0755);
  EXPECT_EQ(opened.entries[1].mode, 0755);
  EXPECT_EQ(opened.entries[1].size, 37);
  EXPECT_EQ(opened.entries[1].chunks.at(2).key, filled<Key>(8));
  EXPECT_EQ(opened.entries[3].target, "../file");
  EXPECT_TRUE(fails_with(Fault::corrupt, "key", [&] { open_manifest(sealed.object, Key()); }));
  Bytes huge = sealed.object;
  huge[10] = 1;
  EXPECT_TRUE(fails_with(Fault::corrupt, "longer than", [&] { open_manifest(huge, sealed.key); }));
}

TEST(ShareManifest, RefusesWhatLeadsOutOfTheDestination) {
  EXPECT_TRUE(refused("plain name", [](Manifest& m) { m.entries[0].name = ".."; }));
  EXPECT_TRUE(refused("plain name", [](Manifest& m) { m.entries[1].name = "../x"; }));
  EXPECT_TRUE(refused("plain name", [](Manifest& m) { m.entries[1].name = "/x"; }));
  EXPECT_TRUE(refused("plain name", [](Manifest& m) { m.entries[1].name = Bytes("..\0", 3); }));
  EXPECT_TRUE(refused("leads out", [](Manifest& m) { m.entries[3].target = "/x"; }));
  EXPECT_TRUE(refused("leads out", [](Manifest& m) { m.entries[3].target = "../../x"; }));
  EXPECT_TRUE(refused("leads out", [](Manifest& m) { m.entries[3].target = "up/.."; }));
  EXPECT_TRUE(refused("leads out", [](Manifest& m) {
    m.entries = {{.name = "top", .type = EntryType::symlink, .target = "x"}};
  }));
  EXPECT_TRUE(refused("no folder", [](Manifest& m) { m.entries.push_back({3, "through"}); }));
  EXPECT_TRUE(refused("repeated", [](Manifest& m) { m.entries.push_back({2, "link"}); }));
}

TEST(ShareManifest, RefusesImpossibleShapes) {
  EXPECT_TRUE(refused("overlaps", [](Manifest& m) { m.entries[1].chunks[2].offset = 20; }));
  EXPECT_TRUE(refused("end of its pack", [](Manifest& m) { m.entries[1].chunks[2].offset = 31; }));
  EXPECT_TRUE(refused("malformed", [](Manifest& m) { m.entries[1].chunks[0].size = kGiB; }));
  EXPECT_TRUE(refused("length", [](Manifest& m) { m.entries[1].chunks[1].size = UINT64_MAX; }));
  EXPECT_TRUE(refused("shape", [](Manifest& m) { m.packs.begin()->second.data_shards = 0; }));
  EXPECT_TRUE(refused("too deep", [](Manifest& m) {
    m.entries.resize(1);
    for (size_t i = 0; i < 600; ++i) m.entries.push_back({i, "d", EntryType::folder});
  }));
}

TEST(ShareManifest, SkipsOnlyTheItemsThatMayBeSkipped) {
  const Bytes body = encode_manifest(sample_manifest());
  EXPECT_EQ(decode_manifest(body + Bytes("\0\2\x91\x40", 4)).entries.size(), 4);
  EXPECT_TRUE(fails_with(Fault::newer_format, "Upgrade",
                         [&] { decode_manifest(body + Bytes("\0\2\x91\x3F", 4)); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "cut short",
                         [&] { decode_manifest(body.substr(0, body.size() - 1)); }));
}

}  // namespace
}  // namespace strew::test
