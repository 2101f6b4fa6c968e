#include <fmt/format.h>

#include <thread>

#include "dav/xml.h"
#include "http/throttle.h"
#include "served.h"
#include "support/webdav/digest.h"

// The login, bad input and limits.
namespace strew::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

const std::string kNoLogin = "Authorization: ";
const std::string kWrongLogin = "Authorization: Basic c3RyZXc6d3Jvbmc=";  // strew:wrong

std::string repeated(std::string_view text, size_t count) {
  std::string all;
  for (size_t i = 0; i < count; ++i) all += text;
  return all;
}

class Guards : public Served {
 protected:
  Guards() { serve(); }

  int status_of_raw(const Bytes& request) const {
    Client raw(port());
    raw.send(request);
    return raw.receive().status;
  }
};

TEST_F(Guards, EveryMethodNeedsTheLogin) {
  client().put("/files/f", "private");
  for (const char* method : {"OPTIONS", "GET", "PUT", "DELETE", "PROPFIND", "LOCK", "POST"}) {
    for (const char* target : {"/", "/files/f", "/files/absent"}) {
      EXPECT_EQ(client().status(method, target, {kNoLogin}), 401) << method << ' ' << target;
    }
  }
  // Another user with the right password; no colon; not Base64; and broken Digest parameters.
  for (const std::string login :
       {"Basic cm9vdDphOiBzZXJ2ZXIgcGFzc3dvcmQ=", "Basic c3RyZXc=", "Basic !!!!", "Basic ==",
        "Bearer x", "Digest ,,,=", R"(Digest qop=auth, uri="/files/f", username="strew\)"}) {
    EXPECT_EQ(client().status("GET", "/files/f", {"Authorization: " + login}), 401) << login;
  }
  EXPECT_EQ(client().get("/files/f"), "private");
}

TEST_F(Guards, ADigestIsGoodForOneRequest) {
  DigestLogin digest(client().call("GET", "/", {kNoLogin}));
  const std::string first = digest.sign("GET", "/");
  EXPECT_EQ(client().status("GET", "/", {digest.sign("GET", "/")}), 200);
  EXPECT_EQ(client().status("GET", "/", {first}), 200);
  EXPECT_THAT(client().call("GET", "/", {first}).field("WWW-Authenticate"),
              HasSubstr("stale=true"));
  EXPECT_EQ(client().status("GET", "/files/", {digest.sign("GET", "/")}), 401);
  EXPECT_EQ(client().status("MKCOL", "/files/d", {digest.sign("GET", "/files/d")}), 401);

  // After a restart clients go on without asking their users.
  serve();
  const Answer restarted = client().call("GET", "/", {digest.sign("GET", "/")});
  EXPECT_THAT(restarted.field("WWW-Authenticate"), HasSubstr("stale=true"));
  digest = DigestLogin(restarted);
  digest.password = "wrong";
  const Answer wrong = client().call("GET", "/", {digest.sign("GET", "/")});
  EXPECT_EQ(wrong.status, 401);
  EXPECT_THAT(wrong.field("WWW-Authenticate"), Not(HasSubstr("stale")));
}

TEST_F(Guards, GuessingIsSlowedButAMountedDriveIsNot) {
  ASSERT_EQ(client().status("GET", "/"), 200);
  const Timestamp start = server_clock().now();
  const auto guess = [&] { EXPECT_EQ(Client(port()).status("GET", "/", {kWrongLogin}), 401); };
  for (int i = 0; i < http::Throttle::kFreeGuesses; ++i) guess();
  EXPECT_EQ(server_clock().now(), start);
  for (int i = 0; i < 50; ++i) guess();
  const Timestamp slowed = server_clock().now();
  EXPECT_GE(slowed.seconds - start.seconds, 90);

  EXPECT_EQ(client().status("GET", "/"), 200);
  EXPECT_EQ(server_clock().now(), slowed);
  // A right guess is no quicker than a wrong one.
  EXPECT_EQ(Client(port()).status("GET", "/"), 200);
  EXPECT_GT(server_clock().now(), slowed);
}

TEST(Throttle, AGuessWhoseTurnNeverComesIsNotJudged) {
  class StoppedClock final : public Clock {
    Timestamp now() const override { return {1'800'000'000, 0}; }
    Instant instant() const override { return {}; }
    void sleep(std::chrono::milliseconds /*time*/, const std::stop_token& /*stop*/) override {}
  } clock;
  http::Throttle throttle(clock);
  for (int i = 0; i < http::Throttle::kFreeGuesses; ++i) throttle.note_failure("a");
  EXPECT_THROW(throttle.attempt("a", [] { return true; }), http::HttpError);
  EXPECT_TRUE(throttle.attempt("b", [] { return true; }));
}

TEST_F(Guards, OnlyItsOwnHostNamesAreAnswered) {
  options().host_names = {"drive.test"};
  serve();
  const auto status = [&](const std::string& host) {
    return client().status("GET", "/", {"Host: " + host});
  };
  for (const char* host :
       {"localhost", "LOCALHOST.:80", "127.0.0.1:1", "[::1]:8765", "Drive.test"}) {
    EXPECT_EQ(status(host), 200) << host;
  }
  for (const char* host : {"other.test", "localhost.other.test", "127.0.0.1.other.test"}) {
    EXPECT_EQ(status(host), 403) << host;
  }
  EXPECT_EQ(client().status("GET", "http://other.test/"), 403);
  for (const char* host : {"", "a b", "localhost:http", "[x]"})
    EXPECT_EQ(status(host), 400) << host;
  EXPECT_EQ(client().status("GET", "/", {"Host: localhost", "Host: localhost"}), 400);
  EXPECT_EQ(status_of_raw("GET / HTTP/1.1\r\n" + kLogin + "\r\n\r\n"), 400);
}

TEST(RiskAssessment, ANetworkAddressNeedsTlsOrAFlag) {
  for (const char* host : {"0.0.0.0", "::", "192.0.2.1", "drive.test"}) {
    http::ServerOptions options{.address = {host, 8765}};
    EXPECT_TRUE(fails_with(Fault::invalid, "--tls-cert", [&] { http::check_exposure(options); }));
    options.allow_plain_http = true;
    EXPECT_NO_THROW(http::check_exposure(options));
    EXPECT_NO_THROW(http::check_exposure({.address = {host, 8765}, .tls = http::TlsFiles()}));
  }
  for (const char* host : {"localhost", "127.0.0.2", "::1"}) {
    EXPECT_NO_THROW(http::check_exposure({.address = {host, 8765}}));
  }
}

TEST_F(Guards, ABrowserNeverRunsAStoredFile) {
  for (const std::string name : {"a.html", "a.SVG", "a.xml", "a.xhtml", "a", "a.png", "a.txt"}) {
    client().put("/files/" + name, "<script>alert(1)</script>");
    for (const std::string& href : {"/files/" + name, client().list("/history/" + name).at(0)}) {
      const Answer reply = client().call("GET", href);
      EXPECT_THAT(reply.field("Content-Security-Policy"), StartsWith("sandbox;")) << href;
      EXPECT_EQ(reply.field("X-Content-Type-Options"), "nosniff");
      EXPECT_EQ(reply.field("Content-Disposition").starts_with("attachment"),
                name != "a.png" && name != "a.txt");
    }
  }
  ASSERT_EQ(client().status("MKCOL", "/files/%3Cimg%20src=x%3E"), 201);
  EXPECT_THAT(client().get("/files/"), Not(HasSubstr("<img")));
  EXPECT_THAT(client().get("/files/%3Cimg%20src=x%3E"), Not(HasSubstr("<img")));
}

TEST_F(Guards, PathsThatLeaveTheTreeOrPassALimit) {
  client().put("/files/f", "x");
  for (const std::string& path :
       std::vector<std::string>{"/files/../x", "/files/%2e%2E/x", "/../files/x", "/files/./x",
                                "/files/a%2Fb", "/files/a%00", "/files/100%", "/files/%zz",
                                "files/x", "/files/" + std::string(Path::kMaxNameSize + 1, 'n'),
                                "/files" + repeated("/d", Path::kMaxDepth + 1)}) {
    EXPECT_EQ(client().status("GET", path), 400) << path;
    EXPECT_EQ(client().status("PUT", path, {}, "y"), 400) << path;
    EXPECT_EQ(client().status("MOVE", "/files/f", {"Destination: " + path}), 400) << path;
  }
  EXPECT_EQ(client().status("DELETE", "/files/f#part"), 400);
  EXPECT_THAT(client().list("/files/"), testing::ElementsAre("/files/f"));
}

TEST_F(Guards, BrokenXmlAndEntityTricks) {
  const Scratch folder;
  write_file(folder / "local", "a local file");
  const auto value = [](const std::string& xml) {
    return patch_body("<D:set><D:prop><Z:a>" + xml + "</Z:a></D:prop></D:set>");
  };
  client().put("/files/f", "x");
  for (const std::string& body : {
           std::string(),
           std::string("<"),
           patch_body(""),
           lock_body(),
           value("<b>"),
           value("") + "<second/>",
           value("") + "text",
           value("&undefined;"),
           value("a & b"),
           value("&#0;"),
           value("&#1;"),
           value("&#xD800;"),
           value("&#x110000;"),
           value("\xFF"),
           value("<q:undeclared/>"),
           value("<a:b:c/>"),
           value("<b c='1' c='2'/>"),
           value("<b xmlns:p=''/>"),
           "<!DOCTYPE d [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>" + value("&b;"),
           fmt::format("<!DOCTYPE d [<!ENTITY a SYSTEM 'file://{}'>]>{}",
                       (folder / "local").native(), value("&a;")),
           value(repeated("<b>", 100'000) + repeated("</b>", 100'000)),
           value(repeated("<b/>", dav::kMaxXmlNodes)),
           value("<" + std::string(dav::kMaxXmlNameSize + 1, 'b') + "/>"),
       }) {
    EXPECT_EQ(client().status("PROPPATCH", "/files/f", {}, body), 400) << body.substr(0, 300);
  }
  EXPECT_FALSE(client().properties("/files/f").contains("a"));
  const size_t depth = dav::kMaxXmlDepth - 4;
  EXPECT_EQ(client().status("PROPPATCH", "/files/f", {},
                            value(repeated("<b>", depth) + repeated("</b>", depth))),
            207);

  EXPECT_EQ(client().status("PROPFIND", "/", {"Content-Length: 9000000000"}), 413);
  EXPECT_EQ(client().status("LOCK", "/files/f", {"Transfer-Encoding: chunked"},
                            chunk(Bytes(dav::kMaxXmlSize + 1, ' '))),
            413);
}

TEST_F(Guards, MalformedFields) {
  client().put("/files/f", "kept");
  for (const auto& [field, status] : std::vector<std::pair<std::string, int>>{
           {"If: ", 400},
           {"If: ()", 400},
           {"If: (<a>", 400},
           {"If: ([\"a)", 400},
           {"If: </files/f>", 400},
           {"If: (<a>) </files/f> (<b>)", 400},
           {"If: " + repeated("(<a>)", 2000), 400},
           {"Content-Range: bytes 0-2/10", 400},
           {"Content-Encoding: gzip", 415},
           {"X-OC-Mtime: noon", 400},
           {"Expect: more", 417},
           {"Content-Length: -3", 400},
           {"Content-Length: 99999999999999999999999", 400},
           {"Transfer-Encoding: gzip", 400},
           {"Transfer-Encoding: gzip, chunked", 400},
           {"Transfer-Encoding: chunked", 400},
           {"No colon", 400},
           {"Long: " + std::string(70'000, 'x'), 431},
           {repeated("Wide: " + std::string(2000, 'x') + "\r\n", 40) + "A: b", 431},
           {repeated("Many: x\r\n", 100) + "A: b", 431}}) {
    EXPECT_EQ(client().status("PUT", "/files/f", {field}, "zz\r\n"), status) << field.substr(0, 80);
  }
  EXPECT_EQ(client().status("PUT", "/files/f", {"Content-Length: 3", "Content-Length: 4"}), 400);
  EXPECT_EQ(client().status("PUT", "/files/f", {"Content-Length: 5", "Transfer-Encoding: chunked"},
                            chunk("")),
            400);
  EXPECT_EQ(client().status("PUT", "/files/f", {"Transfer-Encoding: chunked"},
                            "1;" + std::string(300'000, 'x')),
            400);
  EXPECT_EQ(client().status("PROPFIND", "/", {"Depth: 2"}), 400);
  EXPECT_EQ(client().status("MOVE", "/files/f"), 400);
  EXPECT_EQ(client().status("MOVE", "/files/f", {"Destination: /files/g", "Overwrite: no"}), 400);
  EXPECT_EQ(status_of_raw("GET /" + std::string(70'000, 'x')), 414);
  EXPECT_EQ(status_of_raw("\x16\x03\x01 not HTTP"), 400);
  EXPECT_EQ(client().get("/files/f"), "kept");
}

TEST_F(Guards, IdleAndSlowConnectionsTimeOut) {
  client().put("/files/big", Bytes(64 * kMiB, 'x'));
  options().limits = {.idle = 100ms};
  serve();
  EXPECT_EQ(status_of_raw(""), 0);

  options().limits = {.connections = 1, .header_time = 100ms, .stall_time = 100ms};
  serve();
  for (const std::string& start :
       {std::string("GET / HTTP/1.1\r\nSlow: "),
        client().format("PUT", "/files/f", {"Content-Length: 1000000"})}) {
    Client slow(port());
    for (slow.send(start); !slow.has_news(); slow.send("x")) std::this_thread::sleep_for(10ms);
    EXPECT_EQ(slow.receive().status, 408);
  }

  // The second client gets the one connection only when the first, which never reads, is cut.
  Client deaf(port());
  deaf.send(deaf.format("GET", "/files/big"));
  wait_until([&] { return deaf.has_news(); });
  EXPECT_EQ(Client(port()).status("GET", "/files/f"), 404);
  EXPECT_FALSE(deaf.receive().whole);
}

TEST_F(Guards, IdleConnectionsMakeRoomAtTheCap) {
  options().limits = {.connections = 2, .idle = 1h, .header_time = 1h};
  serve();
  Client uploading(port());
  uploading.send(
      uploading.format("PUT", "/files/f", {"Content-Length: 1", "Expect: 100-continue"}));
  ASSERT_EQ(uploading.receive().status, 100);
  Client idle(port());
  idle.send("GET / HT");

  EXPECT_EQ(client().status("GET", "/"), 200);
  EXPECT_EQ(idle.receive().status, 0);
  uploading.send("x");
  EXPECT_EQ(uploading.receive().status, 201);
}

TEST_F(Guards, ANetworkAtItsOwnCapIsTurnedAwayUntilOneOfItsConnectionsIsIdle) {
  options().limits = {.connections_per_network = 1, .idle = 1h};
  serve();
  Client uploading(port());
  uploading.send(
      uploading.format("PUT", "/files/f", {"Content-Length: 1", "Expect: 100-continue"}));
  ASSERT_EQ(uploading.receive().status, 100);
  EXPECT_EQ(Client(port()).status("GET", "/"), 0);

  uploading.send("x");
  EXPECT_EQ(uploading.receive().status, 201);
  wait_until([&] { return Client(port()).status("GET", "/") == 200; });
  EXPECT_EQ(uploading.receive().status, 0);
}

}  // namespace
}  // namespace strew::test
