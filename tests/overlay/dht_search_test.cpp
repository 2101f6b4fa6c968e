#include <gmock/gmock.h>

#include <thread>

#include "crypto/hash.h"
#include "overlay/dht/sets.h"
#include "overlay/search/search.h"
#include "overlay/search/words.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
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
