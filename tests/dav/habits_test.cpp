#include <fmt/format.h>

#include <cstdlib>
#include <ctime>

#include "http/url.h"
#include "served.h"
#include "support/webdav/digest.h"
#include "vault/api/transfer.h"

// The habits of real clients, replayed. Those of Windows and macOS follow reports and client
// sources.
namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::MatchesRegex;
using testing::StartsWith;

const std::string kFinder = "User-Agent: WebDAVFS/3.0.0 (03008000) Darwin/23.4.0 (arm64)";
const std::string kWindows = "User-Agent: Microsoft-WebDAV-MiniRedir/10.0.19045";

class Habits : public Served {
 protected:
  Habits() { serve(); }

  int move(const std::string& from, const std::string& to) {
    return client().status("MOVE", from,
                           {fmt::format("Destination: http://127.0.0.1:{}{}", port(), to)});
  }
  std::vector<Bytes> history_of(const std::string& name) {
    std::vector<Bytes> contents;
    for (const std::string& href : client().list("/history/" + name + "/")) {
      contents.push_back(client().get(href));
    }
    return contents;
  }
};

TEST_F(Habits, AConnectionThatDropsInAnOverwriteLeavesTheOldContent) {
  client().put("/files/f", "old");
  for (const auto& [framing, part] : std::map<std::string, Bytes>{
           {"Content-Length: 9000000", noise(6 * kMiB)},
           {"Content-Length: 1", ""},
           {"Transfer-Encoding: chunked", chunk("a whole chunk, but not the last")}}) {
    Client dropping(port());
    dropping.send(dropping.format("PUT", "/files/f", {framing, "Expect: 100-continue"}));
    ASSERT_EQ(dropping.receive().status, 100);
    dropping.send(part);
  }
  serve();  // The first server has ended, and with it every handler.
  EXPECT_EQ(client().get("/files/f"), "old");
  EXPECT_THAT(history_of("f"), ElementsAre("old"));
  await_delivery();
}

TEST_F(Habits, NamesAreDecodedOnceAndEncodedForEachPlace) {
  client().put("/files/%2525%20%23%3F+&%3C'%22", "x");
  EXPECT_EQ(load(vault(), "/%25 #?+&<'\""), "x");
  const std::string href = "/files/%2525%20%23%3F%2B%26%3C%27%22";
  EXPECT_THAT(client().list("/files/"), ElementsAre(href));
  EXPECT_EQ(client().properties(href)["displayname"].text, "%25 #?+&<'\"");
  EXPECT_THAT(client().get("/files/"), HasSubstr(">%25 #?+&amp;&lt;'&quot;</a>"));

  EXPECT_EQ(move(href, "/files/a%252Fb%23c%3Fd+e&f"), 201);
  EXPECT_EQ(load(vault(), "/a%2Fb#c?d+e&f"), "x");
  // Cut at an unescaped # or ?, this would replace another file.
  EXPECT_EQ(move("/files/a%252Fb%23c%3Fd+e&f", "/files/g #1?"), 201);
  EXPECT_EQ(load(vault(), "/g #1?"), "x");
}

TEST_F(Habits, NamesThatXmlCannotHoldAreListedAndReachable) {
  const std::vector<Bytes> names = {"\xFE",         "\xFF",         "a\x01z", "line\r\nbreak",
                                    "\xEF\xBF\xBF", "\xED\xA0\x80", "d",      "d.",
                                    "d ",           "back\\slash"};
  for (const Bytes& name : names) store(vault(), "/" + name, name);
  const auto listing = parse_multistatus(client().call("PROPFIND", "/files/", {"Depth: 1"}));
  EXPECT_EQ(listing.size(), names.size() + 1);
  for (const Bytes& name : names) {
    const std::string href = "/files/" + http::percent_encode(name);
    EXPECT_TRUE(listing.contains(href)) << href;
    EXPECT_EQ(client().get(href), name);
    EXPECT_THAT(history_of(http::percent_encode(name)), ElementsAre(name));
  }
}

TEST_F(Habits, TooFewAccountsGive503AndNeverAnAbsence) {
  store(other_device(), "/known", noise(kMiB));
  wait_until([&] { return client().status("HEAD", "/files/known") == 200; });
  ASSERT_EQ(client().status("MKCOL", "/files/empty"), 201);

  account(0).set_mode(MemoryAccount::Mode::denied);
  account(1).set_mode(MemoryAccount::Mode::denied);
  account(2).set_mode(MemoryAccount::Mode::denied);
  wait_until([&] { return !vault().has_quorum(); });
  for (const char* method : {"GET", "HEAD", "PROPFIND", "DELETE"}) {
    EXPECT_EQ(client().status(method, "/files/unknown"), 503) << method;
  }
  EXPECT_EQ(client().status("PROPFIND", "/history/unknown", {"Depth: 0"}), 503);
  EXPECT_EQ(client().status("PROPFIND", "/files/empty", {"Depth: 1"}), 503);
  EXPECT_EQ(client().status("PROPFIND", "/files/", {"Depth: infinity"}), 503);
  EXPECT_EQ(client().status("PUT", "/files/unknown/f", {}, "x"), 503);
  EXPECT_THAT(client().list("/files/"), ElementsAre("/files/empty/", "/files/known"));
  for (const char* range : {"Range: bytes=0-", "Range: bytes=0-1,5-6"}) {
    const Answer reply = client().call("GET", "/files/known", {range});
    EXPECT_EQ(reply.status, 503);
    EXPECT_NE(reply.field("Retry-After"), "");
  }

  set_modes(MemoryAccount::Mode::ok);
  wait_until([&] { return client().status("GET", "/files/unknown") == 404; });
  EXPECT_TRUE(client().get("/files/known") == noise(kMiB));
}

TEST_F(Habits, FinderSendsChunksAndTheLengthApart) {
  const Bytes content = noise(3'000'000);
  Bytes body;
  for (size_t at = 0; at < content.size(); at += 32'768) body += chunk(content.substr(at, 32'768));
  const auto put = [&](size_t length, const Bytes& chunks) {
    return client().status("PUT", "/files/f",
                           {kFinder, "Transfer-Encoding: Chunked",
                            fmt::format("X-Expected-Entity-Length: {}", length)},
                           chunks + chunk(""));
  };
  EXPECT_EQ(put(content.size(), body), 201);
  EXPECT_EQ(put(6, chunk("short")), 400);
  EXPECT_EQ(put(3, chunk("long")), 400);
  EXPECT_EQ(put(3, ""), 400);
  EXPECT_TRUE(client().get("/files/f") == content);
}

TEST_F(Habits, FindersOwnFilesAreKept) {
  for (const std::string href : {"/files/._photo.jpg", "/files/.DS_Store"}) {
    EXPECT_EQ(client().status("PUT", href, {kFinder}, noise(4096)), 201);
    EXPECT_EQ(client().get(href), noise(4096));
  }
}

TEST_F(Habits, FinderSpellsNamesDecomposed) {
  const std::string composed = "/files/caf%C3%A9";
  const std::string decomposed = "/files/cafe%CC%81";
  client().put(composed, "one");
  EXPECT_EQ(client().get(decomposed), "one");
  const std::string token = client().lock(decomposed);
  EXPECT_EQ(client().status("PUT", composed, {}, "other"), 423);
  EXPECT_EQ(client().status("PUT", decomposed, {kFinder, holding(token)}, "two"), 204);
  EXPECT_EQ(client().status("UNLOCK", composed, {"Lock-Token: <" + token + ">"}), 204);
  EXPECT_EQ(move(composed, decomposed), 403);
  EXPECT_THAT(client().list("/files/"), ElementsAre(composed));
  EXPECT_THAT(history_of("cafe%CC%81"), ElementsAre("one", "two"));

  const Scratch folder;
  write_file(folder / "twins/caf\u00e9", "composed");
  write_file(folder / "twins/cafe\u0301", "decomposed");
  put(vault(), folder / "twins", "/twins", {});
  EXPECT_EQ(client().get("/files/twins/caf%C3%A9"), "composed");
  EXPECT_EQ(client().get("/files/twins/cafe%CC%81"), "decomposed");
}

TEST_F(Habits, FinderMounts) {
  EXPECT_EQ(client().call("OPTIONS", "/", {kFinder}).field("DAV"), "1, 2");
  const std::string quota = "<D:quota-available-bytes/><D:quota-used-bytes/><D:quota/>";
  wait_until([&] { return client().properties("/", quota)["quota-used-bytes"].status == 200; });
  for (const auto& [name, property] : client().properties("/", quota, {kFinder})) {
    EXPECT_EQ(property.status, 404) << name;
  }
  const Answer locked = client().call("LOCK", "/files/f", {kFinder, "Depth: 0"}, lock_body());
  const std::string token = locked.field("Lock-Token");
  ASSERT_THAT(token, StartsWith("<urn:uuid:"));
  EXPECT_THAT(locked.body,
              HasSubstr("<D:locktoken><D:href>" + token.substr(1, token.size() - 2) + "<"));
}

TEST_F(Habits, WindowsMountsWithDigest) {
  const Answer challenge = client().call("OPTIONS", "/", {kWindows, "Authorization: "});
  ASSERT_EQ(challenge.status, 401);
  std::vector<std::string> lines;
  for (const auto& [name, value] : challenge.headers.fields()) {
    if (name == "WWW-Authenticate") lines.push_back(value);
  }
  EXPECT_THAT(lines, ElementsAre(MatchesRegex(R"(Digest .*qop="auth".*algorithm=MD5.*)"),
                                 StartsWith("Basic ")));

  DigestLogin digest(challenge);
  digest.user = R"(DESKTOP-7\strew)";
  const Answer options = client().call("OPTIONS", "/", {kWindows, digest.sign("OPTIONS", "/")});
  EXPECT_EQ(options.status, 200);
  EXPECT_EQ(options.field("MS-Author-Via"), "DAV");
  digest.escapes_user = true;
  const Answer top = client().call("PROPFIND", "/", {"Depth: 0", digest.sign("PROPFIND", "/")});
  EXPECT_THAT(parse_multistatus(top)["/"]["resourcetype"].xml, HasSubstr("collection"));
  // "PC\strew:" and the password.
  EXPECT_EQ(client().status("OPTIONS", "/",
                            {"Authorization: Basic UENcc3RyZXc6YTogc2VydmVyIHBhc3N3b3Jk"}),
            200);
}

TEST_F(Habits, WindowsCopiesAFileInSixRequestsAndOneVersion) {
  const std::string times =
      "<D:set><D:prop><W:Win32CreationTime>Mon, 01 Feb 2021 08:00:00 GMT</W:Win32CreationTime>"
      "<W:Win32LastModifiedTime>Tue, 02 Mar 2021 10:20:30 GMT</W:Win32LastModifiedTime>"
      "<W:Win32FileAttributes>00000020</W:Win32FileAttributes></D:prop></D:set>";
  // No reply may wait for an account, or Windows gives up after a minute.
  set_modes(MemoryAccount::Mode::hung);
  EXPECT_EQ(client().status("PUT", "/files/a.txt", {kWindows}), 201);
  const std::string token = client().lock("/files/a.txt", "exclusive", {"Timeout: Second-3600"});
  client().patch("/files/a.txt", times, {holding(token)});
  EXPECT_EQ(client().status("PUT", "/files/a.txt", {holding(token)}, "content"), 204);
  const Properties outcome = client().patch("/files/a.txt", times, {holding(token)});
  EXPECT_EQ(outcome.size(), 3U);
  for (const auto& [name, property] : outcome) EXPECT_EQ(property.status, 200) << name;
  EXPECT_EQ(client().status("UNLOCK", "/files/a.txt", {"Lock-Token: <" + token + ">"}), 204);
  set_modes(MemoryAccount::Mode::ok);

  EXPECT_THAT(history_of("a.txt"), ElementsAre("content"));
  EXPECT_EQ(get_entry(vault(), Path::parse("/a.txt")).version.attributes.mtime.seconds, 1614680430);
  EXPECT_EQ(client().properties("/files/a.txt")["Win32FileAttributes"].text, "00000020");
}

TEST_F(Habits, WindowsNeedsDatesInOneForm) {
  setenv("TZ", "<+0545>-5:45", 1);
  tzset();
  ASSERT_EQ(client().status("PUT", "/files/f", {"X-OC-Mtime: 1614680430.25"}, "x"), 201);
  Properties file = client().properties("/files/f");
  EXPECT_EQ(file["getlastmodified"].text, "Tue, 02 Mar 2021 10:20:30 GMT");
  EXPECT_EQ(file["creationdate"].text, "2021-03-02T10:20:30Z");
  for (const char* href : {"/", "/files/", "/history/", "/history/f/", "/shared/"}) {
    Properties folder = client().properties(href);
    EXPECT_THAT(folder["creationdate"].text, MatchesRegex("2[0-9]{3}-..-..T..:..:..Z")) << href;
    EXPECT_THAT(folder["getlastmodified"].text, MatchesRegex("..., .. ... 2... ..:..:.. GMT"));
  }
  ASSERT_EQ(client().status("PUT", "/files/f", {"X-OC-Mtime: -99999999999999"}, "x"), 204);
  EXPECT_EQ(client().properties("/files/f")["getlastmodified"].text,
            "Mon, 01 Jan 1601 00:00:00 GMT");
}

TEST_F(Habits, GnomeLeavesOutAFoldersFinalSlash) {
  ASSERT_EQ(client().status("MKCOL", "/files/d"), 201);
  client().put("/files/d/f", "x");
  EXPECT_THAT(client().list("/files/d"), ElementsAre("/files/d/f"));
  EXPECT_THAT(client().list("/files"), ElementsAre("/files/d/"));
  EXPECT_EQ(client().status("GET", "/files/d"), 200);
  EXPECT_EQ(
      client().status("MOVE", "/files/d",
                      {fmt::format("Destination: http://strew@127.0.0.1:{}/files/e", port())}),
      201);
}

TEST_F(Habits, OfficeSuitesSaveThroughTwoTemporaryNames) {
  client().put("/files/a.docx", "one");
  client().put("/files/t1", "two");
  EXPECT_EQ(move("/files/a.docx", "/files/t2"), 201);
  EXPECT_EQ(move("/files/t1", "/files/a.docx"), 201);
  EXPECT_EQ(client().status("DELETE", "/files/t2"), 204);
  EXPECT_THAT(client().list("/files/"), ElementsAre("/files/a.docx"));
  EXPECT_THAT(history_of("a.docx"), ElementsAre("one", "two"));
}

TEST_F(Habits, PasswordManagersDeleteBeforeTheyMove) {
  client().put("/files/keys.kdbx", "one");
  client().put("/files/keys.tmp", "two");
  EXPECT_EQ(client().status("DELETE", "/files/keys.kdbx"), 204);
  EXPECT_THAT(history_of("keys.kdbx"), ElementsAre("one"));
  EXPECT_EQ(move("/files/keys.tmp", "/files/keys.kdbx"), 201);
  EXPECT_THAT(history_of("keys.kdbx"), ElementsAre("one", "two"));
}

TEST_F(Habits, RcloneSendsTheTimeWithTheFile) {
  const Answer first = client().call("PUT", "/files/f", {"X-OC-Mtime: 1000000000"}, "one");
  EXPECT_EQ(first.field("X-OC-Mtime"), "accepted");
  EXPECT_EQ(client().call("HEAD", "/files/f").field("Last-Modified"),
            "Sun, 09 Sep 2001 01:46:40 GMT");
  const Answer second = client().call("PUT", "/files/f", {"X-OC-Mtime: 1000000000"}, "two");
  EXPECT_NE(second.field("ETag"), first.field("ETag"));

  client().patch("/files/f",
                 "<D:set><D:prop><D:lastmodified>86400</D:lastmodified></D:prop></D:set>");
  Properties touched = client().properties("/files/f");
  EXPECT_EQ(touched["getlastmodified"].text, "Fri, 02 Jan 1970 00:00:00 GMT");
  EXPECT_EQ(touched["getetag"].text, second.field("ETag"));
}

}  // namespace
}  // namespace strew::test
