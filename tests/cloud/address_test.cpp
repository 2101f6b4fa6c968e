#include "cloud/address/address.h"
#include "cli/advice/command_wording.h"
#include "places.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string url_of(const std::string& typed) { return parse_account_argument("a=" + typed).url; }

TEST(Address, TakesAUrlApart) {
  const Address s3 =
      parse_address("s3+https://test%3Arw@s3.example/b/x%20y?region=eu-1&quota=2GiB");
  EXPECT_EQ(kind_name(s3.kind), "s3");
  EXPECT_TRUE(s3.tls);
  EXPECT_EQ(s3.user, "test:rw");
  EXPECT_EQ(s3.host, "s3.example");
  EXPECT_EQ(s3.port, 443);
  EXPECT_EQ(s3.path, "/b/x y");
  EXPECT_EQ(s3.region, "eu-1");
  EXPECT_EQ(s3.quota, 2 * kGiB);
  EXPECT_TRUE(s3.needs_secret());

  const Address dav = parse_address("dav+http://[::1]:8080");
  EXPECT_EQ(kind_name(dav.kind), "webdav");
  EXPECT_FALSE(dav.tls);
  EXPECT_EQ(dav.host, "::1");
  EXPECT_EQ(dav.port, 8080);
  EXPECT_FALSE(dav.needs_secret());
}

TEST(Address, SpellingsOfOnePlaceGiveOneUrl) {
  const std::string here = std::filesystem::current_path();
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"/mnt//disk/./x/", "/mnt/disk/x"},
      {"/", "/"},
      {"file:///mnt/my%20disk/", "/mnt/my disk"},
      {"FILE://localhost/mnt?quota=1024MiB", "/mnt?quota=1GiB"},
      {"sub/../other", std::filesystem::path(here) / "other"},
      {"./a:b", std::filesystem::path(here) / "a:b"},
      {"DAV+HTTPS://me@example.org@Cloud.Example:443/dav//me@example.org/",
       "dav+https://me%40example.org@cloud.example/dav/me%40example.org"},
      {"dav+http://host:81/me@example.org", "dav+http://host:81/me%40example.org"},
      {"dav+http://u@[2001:DB8::1]/a b", "dav+http://u@[2001:db8::1]/a%20b"},
      {"dav+http://[::1]:81/a@b", "dav+http://[::1]:81/a%40b"},
      {"/mnt?Accepts=TXT, .JPG;audio/mpeg+png,png", "/mnt?accepts=png,mp3,jpeg,text"},
      {"/mnt?max_object=5 mib", "/mnt?max-object=5MiB"},
      {"/mnt?accepts=jpg&cover=/my%20photos/", "/mnt?accepts=jpeg&cover=/my%20photos"},
      {" dav+http://host/ ", "dav+http://host"},
      {"s3+http://K@h:9000/b/?quota=1000&region=r", "s3+http://K@h:9000/b?region=r&quota=1000"}};
  for (const auto& [typed, expected] : cases) {
    EXPECT_EQ(url_of(typed), expected);
    EXPECT_EQ(url_of(expected), expected);
  }
}

TEST(Address, APlainPathIsTakenLiterally) {
  for (const std::string path :
       {"/a b/100%", "/a%20b", "/why?", "/what? now", "/a?b/c=d", "/x=y#"}) {
    EXPECT_EQ(parse_address(url_of(path)).path, path);
  }
  EXPECT_EQ(parse_address(url_of("/a?b=c/")).path, "/a?b=c");
  const Address limited = parse_address(url_of("/why?/100%?quota=5MiB"));
  EXPECT_EQ(limited.path, "/why?/100%");
  EXPECT_EQ(limited.quota, 5 * kMiB);
}

TEST(Address, LocalPathsBecomeAbsolute) {
  EXPECT_EQ(parse_address(url_of("dav+https://h?ca=my%20ca.pem")).ca_file,
            std::filesystem::current_path() / "my ca.pem");
  setenv("HOME", "/home/someone", 1);
  EXPECT_EQ(url_of("~/vault"), "/home/someone/vault");
}

TEST(Address, NamesWhatIsMistyped) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"/mnt/disk", "NAME=ADDRESS"},
      {"=/mnt/disk", "NAME=ADDRESS"},
      {"s3+https://k@h/b?region=r", "NAME=ADDRESS"},
      {"my disk=/mnt", "1 to 64"},
      {std::string(65, 'n') + "=/mnt", "1 to 64"},
      {"a=", "empty"},
      {"a=/" + std::string(5000, 'x'), "longer than"},
      {"a=/mnt\r", "control character"},
      {"a=https://host/dav", "dav+https:// for WebDAV or s3+https://"},
      {"a=ftp://host", "unknown kind of address 'ftp:'"},
      {"a=dav+https:/host", "'://' must follow"},
      {"a=dav+https//host", "'://' must follow"},
      {"a=file://host/dir", "absolute path"},
      {"a=dav+https:///path", "no host"},
      {"a=dav+https://my host/", "not a host name"},
      {"a=dav+https://::1/", "in brackets"},
      {"a=dav+https://[::1/", "not an IPv6 address"},
      {"a=dav+https://h:0/", "port"},
      {"a=dav+https://h:65536/", "port"},
      {"a=dav+https://h:http/", "port"},
      {"a=dav+https://h/100%", "%25"},
      {"a=dav+https://u%0D%0A@h/", "control character"},
      {"a=dav+https://h/a/../b", "'..'"},
      {"a=dav+https://h/#files", "%23"},
      {"a=s3+https://k@h/", "no bucket"},
      {"a=s3+https://h/b", "no key id"},
      {"a=s3+https://k@h/b?region=a/b", "not a region"},
      {"a=dav+https://h?region=r", "only S3"},
      {"a=dav+http://h?ca=/ca.pem", "needs an https"},
      {"a=/mnt?qouta=1G", "unknown option 'qouta'"},
      {"a=/mnt?quota=lots", "not a size"},
      {"a=/mnt?quota=0", "zero"},
      {"a=/mnt?accepts=png,gif", "no carrier for 'gif'"},
      {"a=/mnt?accepts=,", "names no kind"},
      {"a=/mnt?cover=/pictures", "needs accepts="},
      {"a=/mnt?accepts=mp3&cover=/pictures", "needs accepts="},
      {"a=/mnt?max-object=big", "not a size"},
      {"a=/mnt?max-object=100", "at least 4.0 KiB"},
      {"a=/mnt?accepts=png?max-object=5M", "second '?'"},
      {"a=/mnt?accepts=png?cover=/pictures", "second '?'"},
      {"a=/mnt?quota=", "no value"},
      {"a=/mnt?quota=1G&quota=2G", "twice"}};
  for (const auto& one : cases) {
    EXPECT_TRUE(fails_with(Fault::invalid, one.second, [&] { parse_account_argument(one.first); }))
        << one.first;
  }
}

std::string complaint_about(const std::string& argument) {
  try {
    return "accepted as " + parse_account_argument(argument).url;
  } catch (const Error& error) {
    return error.full_text(cli::command_wording());
  }
}

TEST(Address, RefusesAPasswordWithoutRepeatingIt) {
  for (const std::string login : {"u:hunter2", "u:hunter2/x", "u:hunter2?x", "u:hunter2#x",
                                  "u:x@hunter2", "me@example.org:hunter2", "me@x.org:hunter2/x"}) {
    const std::string text = complaint_about("my-nas=dav+https://" + login + "@host/dav");
    EXPECT_THAT(text, HasSubstr("STREW_SECRET_MY_NAS"));
    EXPECT_THAT(text, Not(HasSubstr("hunter2")));
  }
  for (const std::string argument : {"dav+https://u:hunter2@h?quota=1G", "a=https://u:hunter2@h",
                                     "a=u:hunter2@h/dav", "a=dav+https://u@h?password=hunter2"}) {
    EXPECT_THAT(complaint_about(argument), Not(HasSubstr("hunter2")));
  }
}

TEST(Address, NamesTheSecretsVariable) {
  EXPECT_EQ(secret_variable("My.box-2_b"), "STREW_SECRET_MY_BOX_2_B");
}

}  // namespace
}  // namespace strew::test
