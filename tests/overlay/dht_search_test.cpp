#include <fmt/format.h>
#include <gmock/gmock.h>

#include <thread>

#include "base/record.h"
#include "crypto/hash.h"
#include "overlay/dht/sets.h"
#include "overlay/search/spelling.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/network/searching.h"
#include "support/network/test_network.h"

namespace strew::dht {
namespace {

using test::fails_with;
using test::noise;
using testing::ElementsAre;
using testing::IsEmpty;

Sketch sketch_of(ByteView content) {
  Sketcher sketcher;
  sketcher.add(content);
  return sketcher.finish();
}

std::vector<Bytes> payloads(const std::vector<Hit>& hits) {
  std::vector<Bytes> result(hits.size());
  std::ranges::transform(hits, result.begin(), &Hit::payload);
  return result;
}

/// Every wrong, missing, added or swapped letter.
std::vector<std::string> typos_of(std::string_view text, char32_t stray) {
  const Letters word = letters_of(text);
  std::vector<std::string> typos = {to_utf8(word + stray)};
  for (size_t at = 0; at < word.size(); ++at) {
    typos.push_back(to_utf8(Letters(word).replace(at, 1, 1, stray)));
    typos.push_back(to_utf8(Letters(word).erase(at, 1)));
    typos.push_back(to_utf8(Letters(word).insert(at, 1, stray)));
    Letters swapped = word;
    std::swap(swapped[at], swapped[std::min(at + 1, word.size() - 1)]);
    typos.push_back(to_utf8(swapped));
  }
  return typos;
}

class DhtSearch : public testing::Test {
 protected:
  static Listing named(const std::string& name) {
    return {.id = Bytes(sha256(name).view()), .payload = name, .texts = {name}};
  }
  void post(const std::string& name) { publish(*client_, signer_, named(name)); }
  std::vector<Bytes> find(const std::string& query) {
    return payloads(search_words(*client_, query));
  }

  test::TestNetwork network_;
  std::unique_ptr<Peer> client_ = network_.client();
  const Signer signer_{random_id<Key>()};
};

TEST_F(DhtSearch, ForgivesEveryOneTypoInEveryScript) {
  const std::vector<std::tuple<std::string, std::string, char32_t>> cases = {
      {"ox.jpg", "ox", U'z'},
      {"my_thunderstorms-2", "thunderstorms", U'z'},
      {"Отчёт", "отчет", U'ж'},
      {"किताब", "किताब", U'म'},
      {"昨日の東京旅行写真集です", "東京", U'猫'},
      {"中华人民共和国地图", "共和国", U'猫'},
      {"我们学习计算机科学", "学习计算", U'猫'},
      {"รายงานการประชม", "การประชม", U'ฮ'},
      {"대한민국에서", "대한민국", U'콩'}};
  for (const auto& [name, word, stray] : cases) post(name);
  for (const auto& [name, word, stray] : cases) {
    EXPECT_EQ(search_words(*client_, word).at(0).distance, 0) << word;
    for (const std::string& typo : typos_of(word, stray)) {
      EXPECT_THAT(find(typo), testing::Contains(name)) << typo;
    }
  }
  EXPECT_THAT(find("thunderszzzms"), IsEmpty());
  EXPECT_THAT(find("东猫狗共和"), IsEmpty());
  EXPECT_THAT(find("昨日の東京旅猫写真集です"), ElementsAre("昨日の東京旅行写真集です"));
}

TEST(DhtWords, IgnoreCaseAccentsAndSpelling) {
  for (const auto& [written, plain] :
       {std::pair("Crème BRÛLÉE", "creme brulee"), std::pair("Cre\u0300me", "creme"),
        std::pair("Straße", "strasse"), std::pair("Łódź Ørsted", "lodz orsted"),
        std::pair("İSTANBUL ılık", "istanbul ilik"), std::pair("ΟΔΌΣ", "οδος"),
        std::pair("ＡＢＣ ﬁle", "abc file"), std::pair("ｶﾞｲﾄﾞ", "ガイド"),
        std::pair("caf\xe9", "cafe"), std::pair("كِتَاب", "كتاب"),
        std::pair("soft\u00adware", "software"), std::pair("東京2024年", "東京 2024 年"),
        std::pair("\u1112\u1161\u11ab", "한")}) {
    EXPECT_EQ(split_words(written), split_words(plain)) << written;
  }
  EXPECT_THAT(split_words("A_b.東京"), ElementsAre(Word{U"a"}, Word{U"b"}, Word{U"東京", true}));
}

TEST(DhtWords, KeepAnIotaBelowAsALetterAsTheFirstReleaseDid) {
  EXPECT_EQ(to_utf8(split_words("\u1fa0δή").at(0).letters), "ωιδη");
}

TEST(DhtWords, FallIntoPartsAtChangesOfCaseAndAtDigits) {
  const auto parts = [](const char* text) {
    const Word word = split_words(text).at(0);
    std::string joined = to_utf8(word.letters) + ":";
    for (const Letters& part : word.parts) joined += " " + to_utf8(part);
    return joined;
  };
  EXPECT_EQ(parts("HolidayPhotosNorway.zip"), "holidayphotosnorway: holiday photos norway");
  EXPECT_EQ(parts("IMG2024"), "img2024: img 2024");
  EXPECT_EQ(parts("XMLParser"), "xmlparser: xml parser");
  EXPECT_EQ(parts("S01E02x"), "s01e02x: s 01 e 02 x");
  EXPECT_EQ(parts("cafe\u0301ÉtéStraße"), "cafeetestrasse: cafe ete strasse");
  EXPECT_EQ(parts("ОтчётЗаГод"), "отчетзагод: отчет за год");
  EXPECT_EQ(parts("ＩＭＧ２０２４"), "img2024: img 2024");
  EXPECT_EQ(parts("किताब२०२४"), "किताब२०२४: किताब २०२४");
  for (const char* whole : {"NORWAY", "Norway", "2024", "2024年", "a\1b"}) {
    EXPECT_THAT(split_words(whole).at(0).parts, IsEmpty()) << whole;
  }
}

TEST_F(DhtSearch, FindsANameByItsPartsAndAsAWhole) {
  const std::string long_name = "A" + std::string(70, 'a') + "Fjord";
  for (const char* name : {"HolidayPhotosNorway.zip", "IMG2024", "img_2025", "XMLParser"})
    post(name);
  post(long_name);
  for (const char* query : {"norway", "norwey", "holidayphotosnorway", "HolidayPhotosNorway.zip",
                            "PhotosNorway", "holidayphotos"}) {
    EXPECT_THAT(find(query), ElementsAre("HolidayPhotosNorway.zip")) << query;
  }
  EXPECT_THAT(find("2024"), ElementsAre("IMG2024", "img_2025"));
  EXPECT_THAT(find("IMG2025"), ElementsAre("img_2025", "IMG2024"));
  EXPECT_THAT(find("parser"), ElementsAre("XMLParser"));
  EXPECT_THAT(find("fjord"), ElementsAre(long_name));
  EXPECT_THAT(find("PhotosSweden"), IsEmpty());
}

TEST_F(DhtSearch, FindsAWordByItsBeginningFromFourLetters) {
  for (const char* name : {"oceanography", "ocean", "ocelot", "20240517", "океанология"})
    post(name);
  const std::string word = "oceanography";
  for (size_t size = 4; size < word.size(); ++size) {
    EXPECT_THAT(find(word.substr(0, size)), testing::Contains(word)) << size;
  }
  EXPECT_THAT(find("ocean"), ElementsAre("ocean", "oceanography"));
  EXPECT_THAT(find("oce"), IsEmpty());
  EXPECT_THAT(find("2024"), ElementsAre("20240517"));
  EXPECT_THAT(find("ОКЕА"), ElementsAre("океанология"));
}

TEST_F(DhtSearch, ForgivesTwoTyposFromEightLetters) {
  for (const char* name : {"mountain", "kitchen", "thunderstorms", "20240517"}) post(name);
  for (const char* query :
       {"xxuntain", "moxntaxn", "mountaxx", "untain", "omuntani", "mmounntain"}) {
    const std::vector<Hit> hits = search_words(*client_, query);
    ASSERT_THAT(payloads(hits), ElementsAre("mountain")) << query;
    EXPECT_EQ(hits[0].distance, 2) << query;
  }
  EXPECT_THAT(find("tundrstorms"), ElementsAre("thunderstorms"));
  for (const char* query : {"mxuxtaxn", "kxtchxn", "20250518"}) {
    EXPECT_THAT(find(query), IsEmpty()) << query;
  }
}

TEST(DhtSpelling, EveryTwoTyposLeadToASetThatHoldsTheWord) {
  for (const std::string word : {"abcdefgh", "abcdefghi", "abcdefghij", "aabbabab"}) {
    std::set<NodeId> written;
    for (const auto& [target, member] : spelling_additions(letters_of(word), true)) {
      // As nodes of the first release check it.
      ASSERT_TRUE(parse_member(member.encode(), target));
      ASSERT_EQ(to_utf8(word_in(member.name)), word);
      written.insert(target);
    }
    EXPECT_LE(written.size(), 15);
    std::set<Letters> typed;
    for (const std::string& once : typos_of(word, U'y')) {
      for (const std::string& twice : typos_of(once, U'z')) typed.insert(letters_of(twice));
    }
    for (const Letters& each : typed) {
      std::vector<NodeId> read = close_targets(each);
      std::ranges::copy(far_targets(each), std::back_inserter(read));
      ASSERT_LE(read.size(), 18);
      ASSERT_TRUE(difference_of(each, letters_of(word))) << to_utf8(each);
      ASSERT_NE(std::ranges::find_first_of(read, written), read.end()) << to_utf8(each);
    }
  }
}

TEST_F(DhtSearch, SaysWhichFilesOfAFolderMatch) {
  Listing listing = named("Holiday");
  listing.files = {{"holiday plan.txt", 1}, {"red hen.jpg", 2},     {"a/b/RedFox.jpg", 3},
                   {"2023/report.pdf", 4},  {"2024/report.pdf", 5}, {"東京旅行.png", 6}};
  publish(*client_, signer_, listing);
  post("fox");
  const auto files = [&](const char* query) {
    const Plan plan = plan_for_words(query);
    std::vector<uint64_t> sizes;
    for (const Hit& hit : run_search(*client_, plan).hits) {
      for (const ListedFile& file : plan.best_files(hit.files)) sizes.push_back(file.size);
    }
    return sizes;
  };
  EXPECT_THAT(files("red"), ElementsAre(2, 3));
  EXPECT_THAT(files("red fax"), ElementsAre(3));
  EXPECT_THAT(files("holiday hen"), ElementsAre(2));
  EXPECT_THAT(files("holiday"), ElementsAre(1));
  EXPECT_THAT(files("repo 2024"), ElementsAre(5));
  EXPECT_THAT(files("旅行"), ElementsAre(6));
  EXPECT_THAT(find("fox"), ElementsAre("fox", "Holiday"));
  withdraw(*client_, signer_, listing);
  EXPECT_THAT(find("hen report 旅行"), IsEmpty());
}

TEST_F(DhtSearch, FindsAFileByTheFoldersThatItIsIn) {
  Listing listing = named("Photos");
  listing.files = {{"Norway/Bergen/1.jpg", 1}, {"Spain/2.jpg", 2}, {"東京/3.jpg", 3}};
  publish(*client_, signer_, listing);
  for (const auto& [query, file] : {std::pair("norwey", 0), {"bergen", 0}, {"東京", 2}}) {
    const std::vector<Hit> hits = search_words(*client_, query);
    ASSERT_EQ(hits.size(), 1) << query;
    EXPECT_THAT(hits[0].files, ElementsAre(listing.files.at(file))) << query;
  }
  withdraw(*client_, signer_, listing);
  EXPECT_THAT(find("norway spain 東京"), IsEmpty());
}

TEST_F(DhtSearch, AFoldersNamePushesOutNoFileThatHasTheWordItself) {
  Listing listing = named("Papers");
  for (int i = 0; i < 30; ++i) listing.files.push_back({fmt::format("report/{}.txt", i)});
  listing.files.push_back({"z/annual report.pdf"});
  publish(*client_, signer_, listing);
  EXPECT_THAT(search_words(*client_, "report").at(0).files,
              testing::Contains(listing.files.back()));
}

TEST_F(DhtSearch, TakesNoNumberedFileForItsNeighbour) {
  Listing listing = named("Camera");
  listing.files = {{"DSC01234.jpg", 1}, {"DSC01235.jpg", 2}, {"DSC01256.jpg", 3}};
  publish(*client_, signer_, listing);
  for (const char* query : {"dsc01234", "01234"}) {
    const std::vector<Hit> hits = search_words(*client_, query);
    ASSERT_EQ(hits.size(), 1) << query;
    EXPECT_THAT(hits[0].files, ElementsAre(listing.files[0])) << query;
  }
  EXPECT_THAT(find("dsc01236 01236"), IsEmpty());
  EXPECT_THAT(find("dsc012"), ElementsAre("Camera"));
}

TEST(DhtListing, NamesEachFileThatFitsAndNoMore) {
  Listing photos = {.texts = {"Photos"}};
  for (size_t i = 0; i <= kMostListedFiles; ++i) {
    photos.files.push_back({"IMG_" + std::to_string(1000 + i) + ".jpg"});
  }
  EXPECT_EQ(files_that_fit(photos).size(), kMostListedFiles);
  EXPECT_LT(additions_of(photos).size(), kMostListedFiles + 30);

  Listing crowded = {.files = {{Bytes(kMostListedPathBytes + 1, 'x')}, {"---"}}};
  for (int i = 0; i < 100; ++i) crowded.files.push_back({std::to_string(i) + "/index.html"});
  const std::vector<ListedFile> fitting = files_that_fit(crowded);
  std::set<ListedFile> named;
  for (const auto& [target, member] : additions_of(crowded)) {
    EXPECT_LE(member.context.size(), kMostContextBytes);
    for (const ListedFile& file : Context::decode(member.context).files) named.insert(file);
  }
  EXPECT_THAT(fitting, testing::UnorderedElementsAreArray(named));
  EXPECT_THAT(fitting.size(), testing::AllOf(testing::Gt(20), testing::Lt(100)));
  EXPECT_EQ(files_that_fit({.files = fitting}), fitting);

  Listing wordy;
  for (int i = 0; i < 800; ++i) wordy.files.push_back({fmt::format("{} {}", i, i + 1000)});
  EXPECT_EQ(files_that_fit(wordy).size(), kMostFileTerms / 2);
}

TEST(DhtListing, ThatTheFirstReleaseTookIsNotRefusedForItsParts) {
  std::string many;
  for (size_t i = 0; i < kMostListingTerms; ++i) many += fmt::format("{}x{} ", i, i + 1000);
  EXPECT_NO_THROW(check_listing({.texts = {many}}));
}

TEST(DhtListing, IsAWithdrawalToTheFirstReleaseWhereThatWouldNotWithdrawIt) {
  const Signer signer{Key()};
  std::set<NodeId> seen;
  for (auto [target, member] :
       additions_of({"id", "payload", {"MyTrip"}, {}, {{"mytrip.txt"}, {"猫"}}})) {
    if (member.kind == Member::Kind::word) continue;
    member.sign(signer, target);
    const Bytes encoded = member.encode();
    EXPECT_EQ(parse_member(encoded, target).value().kind, Member::Kind::posting);
    RecordReader fields(encoded);
    fields.number();
    if (fields.number() == 1) seen.insert(target);
  }
  EXPECT_THAT(seen, ElementsAre(set_target(Space::word, "mytrip")));
}

TEST(DhtListing, AStrangersPathsStayInsideTheFolder) {
  for (const Bytes& path : {Bytes(), Bytes("/etc"), Bytes("../a"), Bytes("a/.."), Bytes("a//b"),
                            Bytes("a/"), Bytes("."), Bytes("a\0b", 3)}) {
    const Context context = Context::decode(Context{"own", {{path}}}.encode());
    EXPECT_EQ(context.own, "own");
    EXPECT_THAT(context.files, IsEmpty()) << path;
  }
}

TEST_F(DhtSearch, RanksByWordsMatchedThenByDistance) {
  for (const char* name : {"red", "rad hous", "red house", "red mouse", "hose", "garden"})
    post(name);
  EXPECT_THAT(find("Red HOUSE"), ElementsAre("red house", "red mouse", "rad hous", "red", "hose"));
}

TEST_F(DhtSearch, OnlyItsPublisherWithdrawsAListing) {
  const Signer other(random_id<Key>());
  Listing listing = named("lighthouse 灯台");
  listing.sketches = {sketch_of(noise(1000))};
  publish(*client_, signer_, listing);
  publish(*client_, other, listing);
  withdraw(*client_, other, listing);
  for (const std::vector<Hit>& hits :
       {search_words(*client_, "lighthose"), search_words(*client_, "灯台"),
        search_like(*client_, listing.sketches)}) {
    EXPECT_THAT(hits, ElementsAre(testing::Field(&Hit::publisher, signer_.public_key())));
  }
  publish(*client_, other, listing);
  EXPECT_EQ(find("lighthouse").size(), 2);
}

TEST_F(DhtSearch, ManyPublishersAtOnceLoseNothingThoughNodesHoldDifferentParts) {
  const auto post_all = [&](int publishers) {
    std::vector<std::jthread> threads;
    threads.reserve(publishers);
    for (int i = 0; i < publishers; ++i) {
      threads.emplace_back([&] {
        const std::unique_ptr<Peer> peer = network_.client();
        const Signer signer(random_id<Key>());
        for (int id = 0; id < 15; ++id) {
          add_member(peer->router(), set_target(Space::word, "popular"),
                     {.kind = Member::Kind::posting,
                      .name = std::to_string(id),
                      .payload = noise(kMostPayloadBytes),
                      .context = noise(kMostContextBytes)},
                     signer);
        }
      });
    }
  };
  post_all(10);
  network_.add();
  network_.add();
  post_all(10);
  EXPECT_EQ(search_words(*network_.client(2), "popular").size(), 300);
}

TEST_F(DhtSearch, FindsSimilarContentMostAlikeFirst) {
  const Bytes query = noise(100'000);
  const std::map<std::string, Bytes> files = {
      {"same", query},
      {"shifted", noise(7'001, 2) + query.substr(0, 80'000) + noise(12'999, 3)},
      {"a tenth", query.substr(0, 10'000) + noise(90'000, 4)},
      {"unrelated", noise(100'000, 5)},
      {"empty", ""}};
  for (const auto& [name, content] : files) {
    publish(*client_, signer_, {.id = name, .payload = name, .sketches = {sketch_of(content)}});
  }
  const std::vector<Hit> hits = search_like(*client_, {sketch_of(query)});
  ASSERT_THAT(payloads(hits), ElementsAre("same", "shifted"));
  EXPECT_NEAR(hits[1].likeness, 2.0 / 3, 0.12);
  EXPECT_THAT(search_like(*client_, {sketch_of(" \n")}), IsEmpty());
}

TEST_F(DhtSearch, RefusesWhatIsPastALimit) {
  std::string many;
  for (size_t i = 0; i <= kMostListingTerms; ++i) many += std::to_string(i) + ' ';
  EXPECT_TRUE(
      fails_with(Fault::invalid, "500 different words", [&] { check_listing({.texts = {many}}); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "256 bytes", [&] { check_listing({.payload = many}); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "at most 16 words", [&] { find(many); }));
  EXPECT_TRUE(fails_with(Fault::invalid, "no word", [&] { find(" -- "); }));
}

TEST(DhtSketch, DependsOnNeitherCutsNorCaseNorWhiteSpace) {
  const Bytes content = noise(5000);
  Sketcher pieces;
  for (size_t at = 0; at < content.size(); at += 7) pieces.add(content.substr(at, 7));
  EXPECT_EQ(pieces.finish(), sketch_of(content));
  EXPECT_EQ(sketch_of("One line\r\nand  another\r\n"), sketch_of("one line\nand another"));
  EXPECT_LT(sketch_of("one line").likeness(sketch_of("two words").outline()), 0.05);
}

// A share shows only so much of a sparse file's holes.
TEST(DhtSketch, IsTheSameForSixtyFourZerosAsForMore) {
  EXPECT_EQ(sketch_of("before" + Bytes(64, '\0') + "after"),
            sketch_of("before" + Bytes(100'000, '\0') + "after"));
}

// The expected values were worked out from docs/dht.md by a separate program.
TEST(DhtSketch, IsAsDocumented) {
  const Sketch sketch = sketch_of("The quick brown fox jumps over the lazy dog");
  EXPECT_EQ(sha256(sketch.encode()).hex(),
            "11a10db64a91a82a98b691e1c2e48f383a355da4a1ac998b92bce995f3bd784d");
  EXPECT_EQ(set_target(Space::band, sketch.bands().at(31)).hex(),
            "3c0f1fd3c9b22a56b5390583b68d2e7fddcd5524");
}

TEST(DhtSketch, SurvivesEncoding) {
  for (const Sketch& sketch : {Sketch(), sketch_of("x"), sketch_of(noise(5000))}) {
    EXPECT_EQ(Sketch::decode(sketch.encode()), sketch);
  }
  EXPECT_TRUE(fails_with(Fault::corrupt, "malformed", [] { Sketch::decode(""); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "malformed", [] { Sketch::decode("\1short"); }));
  EXPECT_TRUE(fails_with(Fault::newer_format, "later", [] { Sketch::decode("\2"); }));
}

}  // namespace
}  // namespace strew::dht
