// Friends who have nothing between them but the read access that strew has set up.

#include "fixture.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::SizeIs;

/// The fixture's own vault is Alice's.
class FriendsOnABucket : public ReadAccessTest {
 protected:
  void SetUp() override {
    ReadAccessTest::SetUp();
    ASSERT_TRUE(ended(init({bucket_.account("b")}), 0));
    write_file(at("file"), bytes_);
    strew_.ok({"put", "file", "/file"});
    bob_.set("STREW_ALLOW_LOCAL", "1");
    bob_.ok({"init", "only=" + at("bob's account").string()});
  }

  std::string accept() const {
    return bob_.ok({"friend", "add", "alice", strew_.ok({"invite", "bob"})});
  }
  std::string share_with_bob() const {
    strew_.ok({"friend", "add", "bob", accept()});
    return strew_.json({"share", "/file", "--with", "bob"}).at(0).at("ref");
  }

  ReplayedBucket bucket_;
  Device bob_ = another_device("bob");
};

TEST_F(FriendsOnABucket, ARefusalIsNeverAnEmptyInboxAndListsNoShareThatMayHaveEnded) {
  accept();
  EXPECT_TRUE(ended(bob_.run({"inbox"}), 1, {"not added you yet"}));
  const std::string ref = share_with_bob();
  bob_.ok({"fetch", ref, "got"});
  EXPECT_EQ(contents_of(at("got")), bytes_);

  const std::string link = share();
  const std::string policy = bucket_.state().policy;
  bucket_.change([](BucketState& state) { state.policy.clear(); });
  for (const Finished& one : {bob_.run({"inbox"}), bob_.run({"fetch", ref, "no"}), fetch(link)}) {
    EXPECT_TRUE(ended(one, 1, {"read access has stopped working"}));
  }
  bucket_.change([&](BucketState& state) { state.policy = policy; });
  EXPECT_THAT(bob_.json({"inbox"}), SizeIs(1));

  strew_.ok({"friend", "remove", "bob"});
  const Finished removed = bob_.run({"inbox"});
  EXPECT_TRUE(ended(removed, 1, {"have removed you"}));
  EXPECT_EQ(removed.out, "");
}

TEST_F(FriendsOnABucket, AFolderThatIsGivenUpClosesAtOnceAndTheOwnerIsTold) {
  share_with_bob();
  EXPECT_TRUE(ended(set(bucket_.account("b", "?shared=pail/outbox&read=auto")), 0,
                    {"friends who know only", "Invite them again"}));
  strew_.ok({"sync"});
  EXPECT_THAT(bucket_.resources(), testing::ElementsAre("arn:aws:s3:::pail/outbox/*"));
  for (const auto& [key, bytes] : bucket_.state().objects) {
    EXPECT_THAT(key, testing::Not(HasSubstr("b/shared/")));
  }
  EXPECT_EQ(bob_.run({"inbox"}).exit_code, 1);
  strew_.ok({"friend", "add", "bob", accept()});
  EXPECT_THAT(bob_.json({"inbox"}), SizeIs(1));
}

}  // namespace
}  // namespace strew::test
