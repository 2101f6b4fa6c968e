// Which accounts can serve a page, and why the others cannot.

#include "cloud/browser_probe.h"
#include "fixture.h"

namespace strew::test {
namespace {

// Lets anyone read a container through Swift's own address, from one origin.
constexpr const char* kPublish = R"(
import http.client, sys
def ask(method, path, headers):
    server = http.client.HTTPConnection('127.0.0.1', int(sys.argv[1]))
    server.request(method, path, headers=headers)
    reply = server.getresponse()
    assert reply.status < 300, reply.status
    return reply
login = ask('GET', '/auth/v1.0', {'X-Auth-User': 'test:rw', 'X-Auth-Key': 'secret/key+1'})
ask('PUT', '/v1/AUTH_test/public',
    {'X-Auth-Token': login.getheader('X-Auth-Token'), 'X-Container-Read': '.r:*',
     'X-Container-Meta-Access-Control-Allow-Origin': sys.argv[2]})
)";

TEST_F(WebLinks, TheProbeSaysWhatAServerDoesToAPage) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"add_header Content-Disposition 'attachment; filename=x';", "as an attachment"},
      {"types { text/plain html; }", "a page with the media type 'text/plain'"},
      {"types { text/html html; }", "a script with the media type 'application/octet-stream'"},
      {"add_header Content-Security-Policy 'frame-ancestors *; sandbox';", "that has 'sandbox'"},
      {"add_header Content-Security-Policy \"default-src 'self'\";", "that has 'default-src'"},
      {"location ~ \\.html$ { return 404; }", "does not send what is in its shared/ folder"},
      {"max_ranges 0;", "does not send a part of a file"},
      {"rewrite ^/shared/(.*) /other/$1 redirect;", "redirects"}};
  std::vector<AccountSpec> accounts;
  accounts.reserve(cases.size());
  for (const auto& [directives, reason] : cases) {
    accounts.push_back(host(directives).account("h" + std::to_string(accounts.size())));
  }
  make(accounts);
  const std::vector<Fields> tried = strew_.json({"account", "list", "--probe"});
  const Finished refused = strew_.run({"share", "/trip", "--web"});
  for (size_t i = 0; i < cases.size(); ++i) {
    EXPECT_EQ(tried.at(i).at("serves_page"), "false");
    EXPECT_THAT(tried.at(i).at("why_no_page"), testing::HasSubstr(cases[i].second));
    EXPECT_TRUE(ended(refused, 1, {cases[i].second, "--share-listen"}));
    EXPECT_TRUE(fs::is_empty(parse_address(accounts[i].url).path + "/shared"));
  }
  EXPECT_THAT(strew_.json({"shares"}), testing::IsEmpty());
}

TEST_F(WebLinks, AnAccountThatServesNoPageMayStillFeedOne) {
  WebHost& feeder = host(std::string(kAnyOriginMayRead) + "types {}");
  WebHost& server = host();
  make({feeder.account("a"), server.account("b")});
  const std::vector<Fields> tried = strew_.json({"account", "list", "--probe"});
  EXPECT_TRUE(has(tried.at(0), {{"serves_page", "false"}, {"feeds_page", "true"}}));
  EXPECT_TRUE(has(tried.at(1), {{"serves_page", "true"},
                                {"why_no_feed", "it has no CORS rule for other sites' pages"}}));
  const Fields made = share();
  EXPECT_THAT(made.at("url"), testing::StartsWith(server.origin()));
  EXPECT_FALSE(made.contains("spare_urls/0"));
  expect_uncompressed_copy(feeder.shared());
}

TEST(BrowserProbe, SomeAddressesNeedNoTrial) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"/a", "no read access"},
      {"/a?read=folder", "synced folder"},
      {"/a?read=https://me@host.invalid/s", "needs a login"},
      {"/a?read=s3+https://KEY@host.invalid/b/s", "needs a login"},
      {"/a?read=https://token@host.invalid/cloud/public.php/webdav", "Nextcloud"},
      {"/a?read=https://host.invalid/s&accepts=png", "carrier"},
      {"/a?read=https://host.invalid/s&max-object=5MiB", "in parts"}};
  for (const auto& [url, reason] : cases) {
    EXPECT_THAT(why_browsers_cannot_read({"a", url}).value().what(), testing::HasSubstr(reason));
  }
  EXPECT_FALSE(why_browsers_cannot_read({"a", "/a?read=https://host.invalid/s"}));
}

TEST(BrowserProbe, PlainHttpRunsAViewerOnLoopbackAlone) {
  for (const std::string host : {"127.0.0.1", "127.9.9.9", "localhost", "a.localhost", "::1"}) {
    EXPECT_TRUE(is_secure_origin({.host = host})) << host;
  }
  for (const std::string host : {"192.168.1.2", "127.invalid", "localhost.invalid", "::2"}) {
    EXPECT_FALSE(is_secure_origin({.host = host})) << host;
    EXPECT_TRUE(is_secure_origin({.tls = true, .host = host})) << host;
  }
}

TEST_F(WebLinks, ABucketServesTheViewerWithItsTypesAndFeedsAnotherHost) {
  SwiftServer swift;
  WebHost& nginx = host(kAnyOriginMayRead);
  const std::string origin = "http://127.0.0.1:" + std::to_string(swift.port());
  output_of(
      {{"/usr/bin/python3", "-I", "-c", kPublish, std::to_string(swift.port()), nginx.origin()}});
  AccountSpec bucket = swift.account("s3");
  bucket.url += "?shared=/public/shared&read=" + origin + "/v1/AUTH_test/public/shared";
  make({bucket, nginx.account("web")});
  const Fields made = share();
  EXPECT_THAT(made.at("url"), testing::StartsWith(origin));
  EXPECT_THAT(made.at("spare_urls/0"), testing::StartsWith(nginx.origin()));
  EXPECT_TRUE(ended(strew_.run({"share", "/trip", "--web"}), 0, {"has the viewer's origin"}));
  EXPECT_TRUE(ended(strew_.run({"check"}), 0));
  fs::remove_all(nginx.shared());
  EXPECT_TRUE(opens(made.at("url")));
  strew_.ok({"unshare", "/trip"});
  EXPECT_TRUE(ended(fetch(made.at("url")), 1, {"taken back"}));
}

}  // namespace
}  // namespace strew::test
