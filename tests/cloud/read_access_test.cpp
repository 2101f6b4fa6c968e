#include <arpa/inet.h>
#include <fmt/format.h>

#include "base/public_address.h"
#include "cloud/read_probe.h"
#include "cloud/shared_folder.h"
#include "places.h"
#include "support/servers/scripted_server.h"

namespace strew::test {
namespace {

namespace fs = std::filesystem;
using testing::IsEmpty;

Bytes ip(const std::string& text) {
  const bool v6 = text.find(':') != std::string::npos;
  Bytes bytes(v6 ? 16 : 4, '\0');
  EXPECT_EQ(inet_pton(v6 ? AF_INET6 : AF_INET, text.c_str(), bytes.data()), 1) << text;
  return bytes;
}

void probe(const AccountSpec& spec) {
  static HastyClock clock;
  probe_read_access(spec, *initialised(open(spec)), {spec}, clock, {});
}

TEST(ReadAddress, EachKindSurvivesTheAccountsSpelling) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"/mnt/a?read=folder", "folder"},
      {"/mnt/a?read=https://Example.com/shared/", "https://example.com/shared"},
      {"/mnt/a?quota=1GiB&read=dav+https://ro@h:8/s", "https://ro@h:8/s"},
      {"/mnt/a?read=https://h/s?sig=a%252Fb%26exp=9", "https://h/s?sig=a%2Fb&exp=9"},
      {"dav+https://me@h:9/a?read=https://ro@h:9/a/shared", "https://ro@h:9/a/shared"},
      {"s3+https://K@h/b?shared=pub/&read=s3%2Bhttps%3A%2F%2FR%40h%2Fpub%3Fregion%3Deu",
       "s3+https://R@h/pub?region=eu"}};
  for (const auto& [typed, read] : cases) {
    const std::string url = parse_account_argument("a=" + typed).url;
    EXPECT_EQ(parse_address(url).read, read) << typed;
    EXPECT_EQ(format_address(parse_address(url)), url);
  }
  EXPECT_EQ(shared_place_of(parse_address("s3+https://K@h/b/p?shared=pub/")).path, "/pub");
  EXPECT_EQ(shared_place_of(parse_address("s3+https://K@h/b/p")).path, "/b/p/shared");
  EXPECT_EQ(read_secret_variable("my-nas"), "STREW_READ_SECRET_MY_NAS");
}

TEST(ReadAddress, RefusesWhatIsNoReadAddress) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"/some/folder", "no known kind"},
      {"file:///some/folder", "no known kind"},
      {"https://me:word@h/s", "STREW_READ_SECRET_"},
      {"https://h/a/../b", "'..'"},
      {"https://h/s?a=b\r\nHost: other", "query"},
      {"s3+https://K@h/b?ca=/some/file", "another option"},
      {"s3+https://K@h/b?region=eu&ca=/some/file", "another option"},
      {"https://h/" + std::string(3000, 'x'), "too long"}};
  for (const auto& one : cases) {
    EXPECT_TRUE(fails_with(Fault::invalid, one.second, [&] { parse_read_address(one.first); }));
  }
}

TEST(PublicAddress, IsNoneThatLeadsToThisMachineOrItsNetwork) {
  for (const char* local : {"0.0.0.0",
                            "127.0.0.1",
                            "127.255.0.9",
                            "10.1.2.3",
                            "172.16.0.1",
                            "172.31.255.255",
                            "192.168.1.1",
                            "169.254.1.1",
                            "100.64.0.1",
                            "224.0.0.1",
                            "255.255.255.255",
                            "::",
                            "::1",
                            "fe80::1",
                            "fd00::1",
                            "fec0::1",
                            "ff02::1",
                            "::ffff:127.0.0.1",
                            "::ffff:10.0.0.1",
                            "::10.0.0.1",
                            "64:ff9b::192.168.0.1",
                            "2002:7f00:1::",
                            "2001::1"}) {
    EXPECT_FALSE(is_public_address(ip(local))) << local;
  }
  for (const char* open : {"203.0.113.7", "172.15.255.255", "172.32.0.0", "100.128.0.0",
                           "2001:db8::1", "::ffff:203.0.113.7", "2002:cb00:7107::"}) {
    EXPECT_TRUE(is_public_address(ip(open))) << open;
  }
  EXPECT_FALSE(is_public_address(""));
}

TEST(ReadAccess, JudgesEveryAddressThatItConnectsTo) {
  HastyClock clock;
  const ScriptedServer target([](const Request&) { return Reply{.body = "\1bytes"}; });
  const ScriptedServer first([&](const Request& request) {
    const std::string next = fmt::format("http://127.0.0.1:{}{}", target.port(), request.target);
    return Reply{.status = 302, .headers = {{"location", next}}};
  });
  const auto fetch = [&](const std::string& host, const std::function<bool(ByteView)>& rule) {
    const ReadAddress address =
        parse_read_address(fmt::format("http://{}:{}/s", host, first.port()));
    return open_read_access(address, "", rule, clock)->get("object", 100, {});
  };
  for (const char* host : {"127.0.0.1", "localhost", "2130706433"}) {
    EXPECT_TRUE(
        fails_with(Fault::denied, "--allow-local", [&] { fetch(host, is_public_address); }));
  }
  EXPECT_EQ(first.connections(), 0);

  std::vector<Bytes> judged;
  const auto only_the_first = [&](ByteView address) {
    judged.emplace_back(address);
    return judged.size() == 1;
  };
  EXPECT_TRUE(fails_with(Fault::denied, "redirects", [&] { fetch("127.0.0.1", only_the_first); }));
  EXPECT_EQ(judged, std::vector<Bytes>(2, ip("127.0.0.1")));
  EXPECT_EQ(target.connections(), 0);
  EXPECT_EQ(fetch("127.0.0.1", {}), "\1bytes");
}

TEST(ReadProbe, RefusesWriteCredentialsAndOverlapsUnasked) {
  const AccountSpec other{"b", "dav+https://me@h.invalid/b", "word"};
  const auto refuses = [&](const AccountSpec& spec, std::string_view words) {
    return fails_with(Fault::invalid, words, [&] { check_read_options({spec, other}); });
  };
  EXPECT_TRUE(refuses({"a", "/a?read=https://ro@h.invalid/s", "", "word"}, "write credential"));
  EXPECT_TRUE(
      refuses({"a", "s3+https://K@h.invalid/b?read=s3+https://K@h.invalid/b/shared", "x", "y"},
              "write credential"));
  EXPECT_TRUE(refuses({"a", "/m/a?read=folder&shared=/m"}, "overlaps"));
  EXPECT_TRUE(refuses({"a", "/m/a?read=folder&shared=/m/a/data"}, "overlaps"));
  EXPECT_TRUE(refuses({"a", "dav+https://me@h.invalid/a?read=folder&shared=/b/s"}, "overlaps"));
}

TEST(ReadProbe, JudgesApacheByWhatItAllows) {
  auto& apache = shared<ApacheServer>();
  for (const char* door : {"public", "login"}) {
    const AccountSpec spec = apache.account_with_reader("a", door);
    probe(spec);
    EXPECT_TRUE(fs::is_empty(apache.folder_of(spec) / "shared"));
  }
  const auto refuses = [&](const char* door, std::string_view words) {
    return fails_with(Fault::invalid, words, [&] { probe(apache.account_with_reader("a", door)); });
  };
  EXPECT_TRUE(refuses("wide", "can read outside"));
  EXPECT_TRUE(refuses("writable", "can write"));
  EXPECT_TRUE(refuses("deletable", "can delete"));

  AccountSpec mistyped = apache.account_with_reader("a", "login");
  mistyped.read_secret = "another";
  EXPECT_TRUE(fails_with(Fault::denied, "cannot read a test object", [&] { probe(mistyped); }));
}

TEST(ReadProbe, JudgesSwiftByWhatItAllows) {
  auto& swift = shared<SwiftServer>();
  const AccountSpec apart = swift.account_with_reader("a", true);
  probe(apart);
  EXPECT_THAT(names_in(*open_shared_folder(apart, system_clock()), ""), IsEmpty());
  EXPECT_TRUE(fails_with(Fault::invalid, "can read outside",
                         [&] { probe(swift.account_with_reader("a", false)); }));
}

}  // namespace
}  // namespace strew::test
