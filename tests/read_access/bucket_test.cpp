#include <atomic>
#include <csignal>

#include "fixture.h"

namespace strew::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr const char* kSharedOfB = "arn:aws:s3:::pail/b/shared/*";

class BucketPolicies : public ReadAccessTest {
 protected:
  void meddle(const Meddler& meddler) {
    bucket_.change([&](BucketState& state) { state.meddler = meddler; });
  }
  void set_policy(const std::string& policy) {
    bucket_.change([&](BucketState& state) { state.policy = policy; });
  }

  ReplayedBucket bucket_;
  const AccountSpec automatic_ = bucket_.account("b");
  const AccountSpec closed_ = bucket_.account("b", "");
  const Reply denied_ = s3_error(403, "AccessDenied", "Access Denied");
};

TEST_F(BucketPolicies, AStrangerFetchesAShareUntilItEnds) {
  bucket_.change([](BucketState& state) { state.lag = 2; });
  ASSERT_TRUE(ended(init({automatic_}), 0));
  EXPECT_THAT(
      bucket_.state().policy,
      testing::MatchesRegex(R"(\{"Version":"2012-10-17","Statement":\[\{"Sid":"strew[0-9a-f]{16}",)"
                            R"("Effect":"Allow","Principal":"\*","Action":"s3:GetObject",)"
                            R"("Resource":"arn:aws:s3:::pail/b/shared/\*"\}\]\})"));
  const std::string link = share();
  EXPECT_TRUE(opens(link));
  EXPECT_TRUE(ended(set(closed_), 1, {"the only one"}));
  strew_.ok({"unshare", "/file"});
  EXPECT_TRUE(ended(fetch(link), 1, {"taken back"}));
  EXPECT_TRUE(ended(set(closed_), 0));
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, ItCoversTheViewerWhichIsNoForeignFile) {
  ASSERT_TRUE(ended(init({automatic_}), 0, {"account 'b' can serve links for browsers"}));
  write_file(at("file"), bytes_);
  strew_.ok({"put", "file", "/file"});
  const std::string address = link_in(strew_.run({"share", "/file", "--web"}));
  EXPECT_THAT(address, testing::StartsWith(bucket_.origin() + "/pail/b/shared/"));
  set_policy("");
  EXPECT_TRUE(ended(set(automatic_), 0));
  EXPECT_TRUE(opens(address));
  strew_.ok({"unshare", address});
  EXPECT_TRUE(ended(set(closed_), 0));
  for (const auto& [key, bytes] : bucket_.state().objects)
    EXPECT_THAT(key, Not(HasSubstr("/shared/")));
}

TEST_F(BucketPolicies, OtherStatementsKeepTheirBytesAndAnotherVaultKeepsItsAccess) {
  const std::string theirs =
      R"({"Id":"x", "Statement":[{ "Sid": "\u0041", "Effect": "Deny", "Principal": "*",)"
      R"( "Action": "s3:*", "Resource": "arn:aws:s3:::pail/],{\"",)"
      R"( "Condition": {"NumericLessThan": {"s3:TlsVersion": 1.20}} }], "Version":"2008-10-17"})";
  set_policy(theirs);
  ASSERT_TRUE(ended(init({automatic_}), 0));
  const std::string link = share();
  const std::string with_first = bucket_.state().policy;
  Device second = another_device("second");
  second.ok(second.with_accounts({"init"}, {bucket_.account("c"), bucket_.account("d")}));
  EXPECT_EQ(bucket_.resources().size(), 4U);
  for (const char* name : {"c", "d"})
    second.ok({"account", "set", name, bucket_.account(name, "").url});
  EXPECT_EQ(bucket_.state().policy, with_first);
  EXPECT_TRUE(opens(link));
  strew_.ok({"unshare", "/file"});
  EXPECT_TRUE(ended(set(closed_), 0));
  EXPECT_EQ(bucket_.state().policy, theirs);
}

TEST_F(BucketPolicies, TwoVaultsWithOneSharedFolderHaveAStatementEach) {
  const std::string options = "?shared=pail/outbox&read=auto";
  ASSERT_TRUE(ended(init({bucket_.account("b", options)}), 0));
  const std::string link = share();
  Device second = another_device("second");
  second.ok(second.with_accounts({"init"}, {bucket_.account("c", options)}));
  // MinIO would keep only one of two that say the same.
  EXPECT_THAT(bucket_.resources(),
              ElementsAre("arn:aws:s3:::pail/outbox/*", HasSubstr("pail/outbox/strew")));
  second.ok({"account", "set", "c", bucket_.account("c", "").url});
  EXPECT_THAT(bucket_.resources(), ElementsAre("arn:aws:s3:::pail/outbox/*"));
  EXPECT_TRUE(opens(link));
}

TEST_F(BucketPolicies, WhatIsShownCanBeGivenBackAndNeedsNoRightToThePolicy) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  const std::string link = share();
  EXPECT_TRUE(has(strew_.json({"account", "list"}).at(0),
                  {{"url", automatic_.url}, {"read_url", bucket_.origin() + "/pail/b/shared"}}));
  EXPECT_TRUE(has(strew_.json({"status"}).at(0), {{"accounts/0/url", automatic_.url}}));
  const std::string on_sheet = strew_.json({"key", "sheet"}).at(0).at("accounts/0/url");
  EXPECT_EQ(on_sheet, closed_.url + "?read=" + bucket_.origin() + "/pail/b/shared");

  meddle([&](const Request&) { return denied_; });
  EXPECT_TRUE(ended(set({"b", on_sheet}), 0));
  EXPECT_TRUE(ended(set(bucket_.account("b", "?quota=1GiB&read=auto")), 0));
  EXPECT_TRUE(opens(link));
  for (const std::string& url : {on_sheet, automatic_.url}) {
    EXPECT_THAT(joined({{"b", url, "secret"}}).ok({"account", "list"}), HasSubstr("read=auto"));
  }
}

TEST_F(BucketPolicies, JoiningSetsNothingUpAndSaysSo) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  Device other = another_device("other");
  EXPECT_TRUE(ended(other.run(other.with_accounts({"join"}, {automatic_})), 0,
                    {"has no read access", "account set"}));
  EXPECT_EQ(bucket_.state().policy, "");
  EXPECT_TRUE(has(other.json({"account", "list"}).at(0), {{"url", closed_.url}}));
}

TEST_F(BucketPolicies, EachRefusalGivesTheStepsAndChangesNothing) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  const std::string statement =
      R"({"Effect":"Allow","Principal":"*","Action":"s3:GetObject","Resource":"arn:aws:s3:::pail/b/shared/*"})";
  const std::string read = "read=" + bucket_.origin() + "/pail/b/shared in place";
  const std::string keyed = "read=s3+http://READ_KEY_ID@" + bucket_.origin().substr(7);
  const Reply blocked = s3_error(
      403, "AccessDenied",
      "User: arn:aws:iam::123456789012:user/me is not authorized to perform: s3:PutBucketPolicy on "
      "resource: \"arn:aws:s3:::pail\" because public policies are blocked by the "
      "BlockPublicPolicy "
      "block public access setting.");
  const std::vector<std::pair<Meddler, Words>> refusals = {
      {answering("PUT", blocked), {"Block Public Access at", statement, read}},
      {answering("PUT", denied_),
       {"refused to change the policy", "s3:PutBucketPolicy", statement}},
      {answering("GET", denied_), {"refused to read the policy", statement, read}},
      {answering("PUT", s3_error(400, "MalformedPolicy", "Too large")), {"Too large", statement}},
      {answering("PUT", {204}), {"does not keep it", statement}},
      {answering("GET", {.body = R"({"Statement":[],"Statement":[]})"}), {"left as it is"}},
      {answering("GET", {.body = R"({"Statement":[]})" + Bytes(300'000, ' ')}), {"left as it is"}},
      {answering("GET", s3_error(501, "NotImplemented", "GetBucketPolicy not implemented")),
       {"no bucket policies", "'b/shared/'", keyed + "/pail/b/shared",
        "shared=SECOND_BUCKET&" + keyed + "/SECOND_BUCKET"}},
      {answering("GET", {.body = "<ListBucketResult/>"}), {"no bucket policies"}}};
  for (const auto& [meddler, words] : refusals) {
    meddle(meddler);
    EXPECT_TRUE(ended(set(automatic_), 1, words));
    EXPECT_EQ(bucket_.state().policy, "");
  }
  EXPECT_EQ(attention(strew_), "");
  EXPECT_TRUE(has(strew_.json({"account", "list"}).at(0), {{"url", closed_.url}}));
}

TEST_F(BucketPolicies, TheStepsOfARefusalWorkAndWhatTheyMakeIsNeverWithdrawn) {
  meddle(answering("PUT", denied_));
  const Bytes said = init({automatic_}).err;
  const size_t option = said.find("read=http");
  set_policy(said.substr(said.find(R"({"Version")")));
  meddle({});
  const std::string by_hand = bucket_.state().policy;
  ASSERT_TRUE(ended(
      init({bucket_.account("b", '?' + said.substr(option, said.find(' ', option) - option))}), 0));
  EXPECT_TRUE(ended(set(closed_), 0));
  EXPECT_EQ(bucket_.state().policy, by_hand);
}

TEST_F(BucketPolicies, AFailedProbeUndoesEveryAccountsStatement) {
  const std::string open = R"({"Statement":[{"Effect":"Allow","Principal":"*",)"
                           R"("Action":"s3:GetObject","Resource":"arn:aws:s3:::pail/c/*"}]})";
  set_policy(open);
  EXPECT_TRUE(ended(init({automatic_, bucket_.account("c")}), 2, {"can read the account 'c'"}));
  EXPECT_EQ(bucket_.state().policy, open);
  ASSERT_TRUE(ended(init(folders("a")), 0));
  EXPECT_TRUE(ended(strew_.run(strew_.with_accounts({"account", "add"}, {bucket_.account("c")})), 2,
                    {"can read outside shared/"}));
  EXPECT_EQ(bucket_.state().policy, open);
  EXPECT_EQ(attention(strew_), "");
}

TEST_F(BucketPolicies, APolicyThatHasNoEffectIsTakenBack) {
  bucket_.change([](BucketState& state) { state.lag = 1000; });
  EXPECT_TRUE(ended(init({automatic_}), 1, {"cannot read a test object", "RestrictPublicBuckets"}));
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, NothingThatIsNotAShareBecomesPublic) {
  meddle([](const Request& request) {
    EXPECT_EQ(request.method, "GET");
    return std::nullopt;
  });
  bucket_.change([](BucketState& state) { state.objects["photos/Me.jpg"] = "private"; });
  EXPECT_TRUE(ended(init({bucket_.account("b", "?shared=pail/photos&read=auto")}), 2,
                    {"'Me.jpg'", "would become public"}));
  EXPECT_TRUE(ended(init({bucket_.account("b", "?shared=pail&read=auto")}), 2, {"overlaps"}));
  EXPECT_TRUE(ended(init({bucket_.account("b", "?shared=pail/*&read=auto")}), 2, {"cannot name"}));
}

TEST_F(BucketPolicies, AWriteThatIsLostOrMeetsAnotherIsRepeated) {
  meddle([writes = 0](const Request& request) mutable -> std::optional<Reply> {
    if (request.method != "PUT" || ++writes > 2) return std::nullopt;
    return writes == 1 ? s3_error(409, "OperationAborted") : Reply{204};
  });
  ASSERT_TRUE(ended(init({automatic_}), 0));
  EXPECT_THAT(bucket_.resources(), ElementsAre(kSharedOfB));
}

TEST_F(BucketPolicies, AWithdrawalThatFailsIsPendingUntilAnyDeviceDoesIt) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  meddle(answering("DELETE", denied_));
  EXPECT_TRUE(ended(set(closed_), 3, {"is still in place", "Sid 'strew", "account forget b"}));
  EXPECT_THAT(attention(strew_), AllOf(HasSubstr("AccessDenied"), HasSubstr("'pail'")));
  const Device other = joined({closed_});
  EXPECT_THAT(attention(other), HasSubstr("is still in place"));
  EXPECT_TRUE(ended(other.run({"sync"}), 3, {"is still in place"}));
  meddle({});
  EXPECT_TRUE(ended(other.run({"sync"}), 0));
  EXPECT_EQ(bucket_.state().policy, "");
  EXPECT_EQ(attention(strew_), "");
}

TEST_F(BucketPolicies, APendingWithdrawalEndsByTakingTheOptionBackOrByForgetting) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  meddle(answering("DELETE", denied_));
  EXPECT_TRUE(ended(set(closed_), 3));
  meddle({});
  EXPECT_TRUE(ended(set(automatic_), 0));
  EXPECT_TRUE(ended(strew_.run({"sync"}), 0));
  EXPECT_THAT(bucket_.resources(), ElementsAre(kSharedOfB));

  meddle(answering("DELETE", denied_));
  EXPECT_TRUE(ended(set(closed_), 3));
  EXPECT_TRUE(ended(strew_.run({"account", "forget", "b"}), 0, {"will not withdraw", "Sid"}));
  meddle({});
  EXPECT_TRUE(ended(strew_.run({"sync"}), 0));
  EXPECT_THAT(bucket_.resources(), ElementsAre(kSharedOfB));
}

TEST_F(BucketPolicies, AddingReplacingAndRemovingMoveTheAccessWithTheShares) {
  ASSERT_TRUE(ended(init(folders("xy")), 0));
  const Words add = strew_.with_accounts({"account", "add"}, {automatic_});
  strew_.ok({"account", "add", "--dry-run", add.back()});
  EXPECT_EQ(bucket_.state().policy, "");
  strew_.ok(add);
  strew_.ok(add);
  share();
  Device other = joined(folders("xy"));
  other.ok(other.with_accounts({"account", "replace", "b"}, {bucket_.account("c")}));
  EXPECT_THAT(bucket_.resources(), ElementsAre("arn:aws:s3:::pail/c/shared/*"));
  const std::string link = strew_.json({"shares"}).at(0).at("ref");

  // The share has nowhere to go, and keeps its copy and its access.
  EXPECT_TRUE(ended(strew_.run({"account", "remove", "c"}), 3));
  EXPECT_THAT(attention(strew_), HasSubstr("shares rely on it"));
  EXPECT_TRUE(opens(link));
  other.ok({"unshare", "/file"});
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, AnotherSharedFolderOrReadAddressTakesThePlaceOfTheFirst) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  share();
  EXPECT_TRUE(ended(set(bucket_.account("b", "?shared=pail/outbox&read=auto")), 0));
  EXPECT_THAT(bucket_.resources(), ElementsAre("arn:aws:s3:::pail/outbox/*"));
  EXPECT_TRUE(opens(strew_.json({"shares"}).at(0).at("ref")));
  // This one works only through the statement that it replaces.
  EXPECT_TRUE(ended(set(bucket_.account(
                        "b", "?shared=pail/outbox&read=" + bucket_.origin() + "/pail/outbox?a=1")),
                    3, {"recipients cannot read"}));
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, AServerUnderANewAddressKeepsItsStatement) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  std::optional<ScriptedServer> alias;
  alias.emplace([this](const Request& request) { return bucket_.answer(request); });
  EXPECT_TRUE(ended(set(alias->in_front_of(automatic_)), 0));
  EXPECT_THAT(bucket_.resources(), ElementsAre(kSharedOfB));
  alias.reset();
  EXPECT_TRUE(ended(set(closed_), 0));
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, WhatAKilledCommandLeftIsListedAndWithdrawn) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  bucket_.change([](BucketState& state) { state.lag = 1000; });
  Process setting(strew_.command({"account", "set", "b", automatic_.url}));
  wait_until([&] { return !bucket_.state().policy.empty(); });
  setting.signal(SIGKILL);
  setting.wait();
  EXPECT_THAT(attention(strew_), HasSubstr("may be in place"));
  EXPECT_TRUE(ended(strew_.run({"sync"}), 0));
  EXPECT_EQ(bucket_.state().policy, "");
}

TEST_F(BucketPolicies, AFailedCommandThatCannotUndoSaysWhatIsLeft) {
  ASSERT_TRUE(ended(init({closed_}), 0));
  set_policy(R"({"Statement":[{"Effect":"Allow","Principal":"*","Action":"s3:GetObject",)"
             R"("Resource":"arn:aws:s3:::pail/*"}]})");
  meddle([this, writes = 0](const Request& request) mutable {
    return request.method == "PUT" && ++writes > 1 ? std::optional(denied_) : std::nullopt;
  });
  EXPECT_TRUE(ended(set(automatic_), 2, {"outside shared/", "may still be in place", "Sid"}));
  EXPECT_THAT(attention(strew_), HasSubstr("AccessDenied"));
  meddle({});
  strew_.ok({"sync"});
  EXPECT_THAT(bucket_.resources(), ElementsAre("arn:aws:s3:::pail/*"));
}

TEST_F(BucketPolicies, SharingIsRefusedOnceThePolicyIsGoneUntilItIsSetUpAgain) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  set_policy("");
  const Finished refused = try_to_share();
  EXPECT_TRUE(ended(refused, 1, {"nothing was shared", "account 'b'", "read=auto"}));
  EXPECT_EQ(refused.out, "");
  EXPECT_THAT(strew_.json({"shares"}), IsEmpty());
  EXPECT_THAT(bucket_.state().objects, Not(testing::Contains(testing::Key(HasSubstr("shared/")))));
  EXPECT_THAT(attention(strew_), HasSubstr("recipients cannot read"));
  EXPECT_TRUE(ended(set(automatic_), 0));
  EXPECT_TRUE(opens(share()));
  EXPECT_EQ(attention(strew_), "");
}

TEST_F(BucketPolicies, AShareThatParityKeepsOpenIsMadeWithAWarning) {
  ASSERT_TRUE(ended(init({automatic_}), 0));
  const std::string only_b = bucket_.state().policy;
  strew_.ok(strew_.with_accounts({"account", "add"}, {bucket_.account("c")}));
  strew_.ok({"parity", "1"});
  set_policy(only_b);
  const Finished shared = try_to_share();
  EXPECT_TRUE(ended(shared, 0, {"recipients cannot read shares from account 'c'"}));
  EXPECT_TRUE(opens(link_in(shared)));
}

TEST_F(BucketPolicies, AShareWhoseServerIsDownIsPendingAndOpensOnceThatIsBack) {
  std::atomic<bool> is_down = false;
  const ScriptedServer web([&](const Request& request) -> Reply {
    if (is_down) return {502};
    const fs::path file = at("a/shared") / request.target.substr(request.target.rfind('/') + 1);
    if (request.method != "GET" || !fs::is_regular_file(file)) return {404};
    return {.body = contents_of(file)};
  });
  const std::string read = "?read=http://127.0.0.1:" + std::to_string(web.port()) + "/s";
  ASSERT_TRUE(ended(init({{"a", at("a").native() + read}}), 0));
  is_down = true;
  const Finished shared = try_to_share();
  EXPECT_TRUE(ended(shared, 3, {"does not open yet", "502"}));
  is_down = false;
  EXPECT_TRUE(opens(link_in(shared)));
}

}  // namespace
}  // namespace strew::test
