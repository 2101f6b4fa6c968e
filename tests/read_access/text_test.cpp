#include <gmock/gmock.h>

#include "cloud/address/auto_read.h"
#include "cloud/grant/bucket_policy.h"
#include "cloud/grant/read_grant.h"

namespace strew::test {
namespace {

TEST(AutoRead, OtherKindsAreToldWhatToDoInstead) {
  const std::map<std::string, std::string> refusals = {
      {"/mnt/a?read=auto", "'/mnt/a/shared'"},
      {"rclone:drive:strew?read=AUTO", "read=folder"},
      {"imaps://me@mail.invalid/x?read=auto", "cannot hold shares"},
      {"dav+https://me@nas.invalid/dav/strew?read=auto", "'/dav/strew/shared'"},
      {"dav+https://nas.invalid/remote.php/dav/files/me/s?read=auto", "needs a login"},
      {"dav+https://me@nas.invalid/remote.php/webdav/s?shared=/remote.php/webdav&read=auto",
       "a folder on Nextcloud"}};
  for (const auto& [url, words] : refusals) {
    try {
      parse_address(url);
      ADD_FAILURE() << url;
    } catch (const Error& error) {
      EXPECT_EQ(error.fault(), Fault::invalid);
      EXPECT_THAT(error.full_text(), testing::HasSubstr(words));
    }
  }
}

TEST(AutoRead, BothFormsOfANextcloudAddressNameTheFolder) {
  EXPECT_EQ(ocs_folder_at("/nc/remote.php/dav/files/me/a/shared").value().root, "/nc");
  EXPECT_EQ(ocs_folder_at("/nc/remote.php/dav/files/me/a/shared").value().path, "/a/shared");
  EXPECT_EQ(ocs_folder_at("/remote.php/webdav/a/shared").value().path, "/a/shared");
}

TEST(AutoRead, ThePolicyAndTheAddressFollowThePartitionAndTheAddressing) {
  const auto steps = [](const std::string& url) {
    return open_read_grant({"b", url, "secret"}, "", system_clock())->steps_to_make();
  };
  EXPECT_THAT(
      steps("s3+https://K@s3.invalid/pail/a%20%22b?region=us-gov-west-1&addressing=virtual"),
      testing::AllOf(testing::HasSubstr(R"("arn:aws-us-gov:s3:::pail/a \"b/shared/*")"),
                     testing::HasSubstr("read=https://pail.s3.invalid/a%2520%2522b/shared ")));
}

TEST(BucketPolicy, OneStatementWithoutAListIsKept) {
  BucketPolicy policy = BucketPolicy::parse(R"({"St\u0061tement": {"Sid":"a"} })").value();
  policy.allow_reading("b", "r");
  policy.remove("b");
  EXPECT_EQ(policy.text(), R"({"St\u0061tement": [{"Sid":"a"}] })");
}

TEST(BucketPolicy, KnowsItsStatementAsMinioWritesIt) {
  const std::string start = R"({"Statement":[{"Effect":"Allow","Principal":{"AWS":["*"]},)"
                            R"("Action":["s3:GetObject"],"Resource":["r"])";
  EXPECT_TRUE(BucketPolicy::parse(start + "}]}").value().allows_reading("r"));
  EXPECT_FALSE(BucketPolicy::parse(start + "}]}").value().allows_reading("s"));
  EXPECT_FALSE(BucketPolicy::parse(start + R"(,"Condition":{}}]})").value().allows_reading("r"));
}

TEST(BucketPolicy, RefusesWhatItCouldNotKeepAndBearsAnyDepth) {
  for (const std::string& text :
       std::vector<std::string>{"", "{}", "[]", R"({"Statement":[1]})", R"({"Statement":[{}])",
                                std::string(R"({"Statement":[]})") + '\0' + '}'}) {
    EXPECT_FALSE(BucketPolicy::parse(text)) << text;
  }
  const std::string deep = std::string(100'000, '[') + std::string(100'000, ']');
  const BucketPolicy policy = BucketPolicy::parse(R"({"Statement":{"Sid":)" + deep + "}}").value();
  EXPECT_FALSE(policy.has("a") || policy.allows_reading("r"));
}

}  // namespace
}  // namespace strew::test
