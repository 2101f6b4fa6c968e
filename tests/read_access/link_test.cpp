#include "fixture.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

class PublicLinks : public ReadAccessTest {
 protected:
  void meddle(const Meddler& meddler) {
    cloud_.change([&](CloudState& state) { state.meddler = meddler; });
  }

  void shares_through_a_link_of_its_own(const std::string& door) {
    cloud_.change([](CloudState& state) {
      state.links[1] = {"/my files/n/shared", "Users", "mine"};
    });
    ASSERT_TRUE(ended(init({automatic_}), 0));
    const CloudLink made = cloud_.state().links.at(101);
    EXPECT_EQ(made.path, "/my files/n/shared");
    EXPECT_EQ(made.permissions, 1);
    EXPECT_EQ(made.expiration, "");
    EXPECT_TRUE(has(strew_.json({"account", "list"}).at(0),
                    {{"url", automatic_.url}, {"read_url", cloud_.origin() + door + made.token}}));
    const std::string link = share();
    EXPECT_TRUE(ended(set(automatic_), 0));
    EXPECT_TRUE(opens(link));
    strew_.ok({"unshare", "/file"});
    joined({automatic_}).ok({"account", "set", "n", closed_.url + "?read=folder"});
    EXPECT_THAT(cloud_.state().links, testing::ElementsAre(testing::Key(1)));
  }

  ReplayedCloud cloud_;
  const AccountSpec automatic_ = cloud_.account("n");
  const AccountSpec closed_ = cloud_.account("n", "");
};

TEST_F(PublicLinks, OnNextcloud) {
  shares_through_a_link_of_its_own("/cloud/public.php/dav/files/");
}

TEST_F(PublicLinks, OnOwnCloudWithADefaultExpiry) {
  cloud_.change([](CloudState& state) { state.is_owncloud = state.has_default_expiry = true; });
  shares_through_a_link_of_its_own("/cloud/remote.php/dav/public-files/");
}

TEST_F(PublicLinks, EachRefusalGivesTheStepsAndLeavesNoLink) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  const auto is_refused = [&](const std::string& cause) {
    EXPECT_TRUE(ended(set(automatic_), 1,
                      {cause, "'/my files/n/shared'", "anonymous@",
                       "read=" + cloud_.origin() + "/cloud/public.php/dav/files/TOKEN"}));
    EXPECT_THAT(cloud_.state().links, IsEmpty());
  };
  for (const auto& [status, words] :
       std::map<int, std::string>{{404, "Public link sharing is disabled by the administrator"},
                                  {403, "Passwords are enforced for link and mail shares"}}) {
    meddle(answering("POST", ocs_reply(status, words)));
    is_refused(words);
  }
  meddle(answering("GET", {404, {}, "<html><title>Not Found</title></html>"}));
  is_refused("does not answer as the share API");
  meddle(answering("POST", ocs_reply(200, "OK",
                                     "<id>1</id><share_type>3</share_type><token>../x</token>"
                                     "<label>strew</label>")));
  is_refused("does not answer as the share API");
  meddle({});
  cloud_.change([](CloudState& state) { state.enforces_expiry = true; });
  is_refused("expires, this one on 2031-02-03");
  EXPECT_EQ(attention(strew_), "");
}

TEST_F(PublicLinks, AFolderWithTheUsersOwnFilesIsNotMadePublic) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  fs::create_directories(cloud_.file("/my files/n/shared/Tax returns"));
  EXPECT_TRUE(ended(set(automatic_), 2, {"'Tax returns'", "would become public"}));
  EXPECT_THAT(cloud_.state().links, IsEmpty());
}

TEST_F(PublicLinks, ALinkThatWasDeletedStopsSharingAndIsMadeAnew) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  share();
  cloud_.change([](CloudState& state) { state.links.clear(); });
  EXPECT_TRUE(ended(try_to_share(), 1, {"nothing was shared", "read=auto"}));
  EXPECT_TRUE(ended(set(automatic_), 0, {"must be given out again"}));
  EXPECT_TRUE(opens(strew_.json({"shares"}).at(0).at("ref")));
  EXPECT_EQ(cloud_.state().links.size(), 1U);
}

TEST_F(PublicLinks, ARemovedAccountsLinkIsPendingWhileItCannotBeDeletedWhereverItsFolderIs) {
  ASSERT_TRUE(ended(init({automatic_, folders("x").at(0), folders("y").at(0)}), 0));
  meddle(answering("DELETE", ocs_reply(404, "Could not delete share")));
  EXPECT_TRUE(ended(strew_.run({"account", "remove", "n"}), 3,
                    {"is still in place", "delete the public link 'strew'"}));
  meddle([](const Request&) { return Reply{503}; });
  EXPECT_TRUE(ended(strew_.run({"sync"}), 3));
  EXPECT_THAT(attention(strew_), HasSubstr("503"));
  meddle({});
  cloud_.change([](CloudState& state) { state.links.at(101).path = "/renamed"; });
  EXPECT_TRUE(ended(joined(folders("xy")).run({"sync"}), 0));
  EXPECT_THAT(cloud_.state().links, IsEmpty());
}

}  // namespace
}  // namespace strew::test
