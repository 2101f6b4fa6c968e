// Searches among floods, and among nodes that lie or never end.

#include <gmock/gmock.h>

#include "crypto/hash.h"
#include "overlay/dht/sets.h"
#include "overlay/search/search.h"
#include "support/common/observers.h"
#include "support/network/endless_node.h"
#include "support/network/test_network.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::Optional;

class SearchBounds : public testing::Test {
 protected:
  /// Posts `count` listings under the word.
  void flood(const Signer& signer, size_t count) {
    in_parallel(count, [&](size_t id) {
      add_member(client_->router(), target_,
                 {.kind = Member::Kind::posting, .name = std::to_string(id)}, signer);
    });
  }
  static size_t count_of(const std::vector<Hit>& hits, const Signer& signer) {
    return std::ranges::count(hits, signer.public_key(), &Hit::publisher);
  }

  test::TestNetwork network_;
  std::unique_ptr<Peer> client_ = network_.client();
  const NodeId target_ = set_target(Space::word, "tides");
  const Plan plan_ = plan_for_words("tides");
  const Signer honest_{random_id<Key>()};
};

TEST_F(SearchBounds, AFloodTakesNeitherAllTheRoomNorAFriendsPlace) {
  const Signer flooder(random_id<Key>());
  flood(flooder, 300);
  flood(honest_, 30);
  EXPECT_EQ(run_search(*client_, plan_).cut_short, std::nullopt);
  SearchResult result = run_search(*client_, plan_, {.listings = 300});
  EXPECT_THAT(result.cut_short, Optional(HasSubstr("more hits than")));
  EXPECT_EQ(count_of(result.hits, flooder), 30);
  EXPECT_EQ(count_of(result.hits, honest_), 30);

  for (int key = 0; key < 30; ++key) flood(Signer(random_id<Key>()), 1);
  result = run_search(*client_, plan_, {.listings = 10, .friends = {honest_.public_key()}});
  EXPECT_EQ(result.hits.size(), 40);
  EXPECT_EQ(count_of(result.hits, honest_), 30);

  const auto is_flooder = [&](const PublicKey& key) { return key == flooder.public_key(); };
  result = run_search(*client_, plan_, {.listings = 300, .is_blocked = is_flooder});
  EXPECT_EQ(result.hits.size(), 60);
  EXPECT_EQ(result.cut_short, std::nullopt);
}

TEST_F(SearchBounds, ReadingEndsWithItsShareOfTheMemory) {
  flood(honest_, 400);
  const SearchResult result = run_search(*client_, plan_, {.bytes = 10 * kKiB});
  EXPECT_THAT(result.cut_short, Optional(HasSubstr("more for it than could be read")));
  EXPECT_THAT(result.hits.size(), testing::AllOf(testing::Gt(0), testing::Lt(400)));
}

TEST_F(SearchBounds, ANodeThatPagesForEverHidesNothingAndEndsWithTheTime) {
  flood(honest_, 100);
  Bytes bodies;
  for (const Member& member : read_set(client_->router(), target_)) bodies += member.encode();
  const EndlessNode endless(target_, 20ms);
  const EndlessNode impostor(target_, 20ms, Bytes(sha256(bodies).view()));
  Peer peer({.join = {endless.address(), impostor.address(), network_.address()}});
  const SearchResult result = run_search(peer, plan_, {.time = 2500ms});
  EXPECT_THAT(result.cut_short, Optional(HasSubstr("after 2.5 seconds")));
  EXPECT_EQ(count_of(result.hits, honest_), 100);
}

TEST_F(SearchBounds, HitsComeWhileItGoesOnAndItCanBeStopped) {
  flood(honest_, 1);
  const EndlessNode endless(set_target(Space::word, "moon"), 50ms);
  Peer peer({.join = {endless.address(), network_.address()}});
  std::stop_source stop;
  size_t seen = 0;
  const SearchOptions options{
      .time = 1h, .stop = stop.get_token(), .on_hits = [&](const std::vector<Hit>& hits) {
        seen = count_of(hits, honest_);
        stop.request_stop();
      }};
  EXPECT_TRUE(test::fails_with(Fault::cancelled, "stopped",
                               [&] { run_search(peer, plan_for_words("moon tides"), options); }));
  EXPECT_EQ(seen, 1);
}

TEST_F(SearchBounds, ANodeThatGoesWithMostOfASetUnsentCutsItShort) {
  flood(honest_, 1);
  std::optional<EndlessNode> leaving(std::in_place, set_target(Space::word, "moon"), 50ms);
  Peer peer({.join = {leaving->address(), network_.address()}});
  const SearchOptions options{.time = 1h, .on_hits = [&](const auto&) { leaving.reset(); }};
  const SearchResult result = run_search(peer, plan_for_words("moon tides"), options);
  EXPECT_THAT(result.cut_short, Optional(HasSubstr("than could be read")));
}

TEST_F(SearchBounds, APlanWithoutEndIsCutShortWithItsExactHits) {
  flood(honest_, 1);
  std::function<void(Search&)> go_on = [&](Search& search) {
    search.read_words(Priority::far, random_id<NodeId>(), [&](const std::vector<Bytes>&) {
      go_on(search);
      go_on(search);
    });
  };
  const Plan plan{[&](Search& search) {
    for (int set = 0; set < 2000; ++set) go_on(search);
    plan_.start(search);
  }};
  const SearchResult result = run_search(*client_, plan, {.time = 1500ms});
  EXPECT_THAT(result.cut_short, Optional(HasSubstr("after 1.5 seconds")));
  EXPECT_EQ(result.hits.size(), 1);
}

}  // namespace
}  // namespace strew::dht
