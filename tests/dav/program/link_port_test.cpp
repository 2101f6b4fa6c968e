#include <fmt/format.h>

#include <csignal>
#include <list>
#include <regex>
#include <set>

#include "program.h"
#include "support/servers/loopback.h"
#include "support/servers/scripted_server.h"
#include "support/servers/servers.h"

// `strew serve --share-listen`, as strangers meet it.
namespace strew::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class LinkPort : public Program {
 protected:
  void offer(const ReservedPort& port, Words flags = {}) {
    flags.insert(flags.end(), {"--share-listen", fmt::format("127.0.0.1:{}", port.number())});
    serve(flags);
  }

  std::string base(std::string_view scheme = "http") const {
    return fmt::format("{}://127.0.0.1:{}/", scheme, link_port_.number());
  }

  /// The files of the accounts' shared folders, by their names.
  std::map<std::string, fs::path> shared_objects(std::string_view accounts = "abc") const {
    std::map<std::string, fs::path> objects;
    for (const char account : accounts) {
      const fs::path folder = at(std::string(1, account)) / "shared";
      if (!fs::exists(folder)) continue;
      for (const fs::path& file : fs::directory_iterator(folder)) objects[file.filename()] = file;
    }
    return objects;
  }

  struct Link {
    std::string url;
    /// The longest of its objects.
    std::string shard;
    Bytes shard_bytes;
  };

  Link share(const std::string& path, Words flags = {}) const {
    const auto before = shared_objects();
    flags.insert(flags.begin(), {"share", path, "--web"});
    Link link{strew_.json(flags).at(0).at("url")};
    for (const auto& [name, file] : shared_objects()) {
      if (before.contains(name) || fs::file_size(file) <= link.shard_bytes.size()) continue;
      link.shard = name;
      link.shard_bytes = contents_of(file);
    }
    return link;
  }

  /// Sends no login.
  Answer ask(std::string_view method, const std::string& target, Lines fields = {}) const {
    fields.emplace_back("Authorization: none");
    return Client(link_port_.number()).call(method, target, fields);
  }

  Finished fetch(const std::string& url, Words flags = {}) const {
    flags.insert(flags.begin(), {"fetch", url, "fetched", "--force", "--allow-local"});
    return another_device("stranger").run(flags);
  }

  ReservedPort link_port_;
};

TEST_F(LinkPort, GivesALinkToCurlAndFetchOverTlsWithNoPublicAccount) {
  const Bytes film = noise(3 * kMiB);
  store({{"film", film}});
  make_certificate("links");
  offer(link_port_, {"--share-tls-cert", "links.pem", "--share-tls-key", "links.key"});
  EXPECT_THAT(url_, StartsWith("http://"));
  const Link link = share("/film");
  ASSERT_THAT(link.url, StartsWith(base("https") + "#strew-web-"));

  const auto get = [&](const std::string& name, Words words = {}) {
    words.insert(words.begin(), {"curl", "--disable", "--noproxy", "*", "--fail", "--silent",
                                 "--cacert", at("links.pem"), base("https") + name});
    return output_of({words});
  };
  EXPECT_THAT(get("", {"--include"}),
              AllOf(HasSubstr("Content-Type: text/html"), HasSubstr("frame-ancestors 'none'"),
                    HasSubstr("Referrer-Policy: no-referrer"), HasSubstr("<!doctype html>")));
  EXPECT_THAT(get("index.js", {"--head"}), HasSubstr("Content-Type: text/javascript"));
  EXPECT_TRUE(get(link.shard) == link.shard_bytes);
  EXPECT_TRUE(get(link.shard, {"--range", "5-1100004"}) == link.shard_bytes.substr(5, 1'100'000));
  EXPECT_THAT(get(link.shard, {"--head"}),
              AllOf(HasSubstr(fmt::format("Content-Length: {}\r", link.shard_bytes.size())),
                    HasSubstr("Cache-Control: no-store"), HasSubstr("Policy: sandbox"),
                    HasSubstr("attachment"), HasSubstr("nosniff")));
  EXPECT_EQ(ask("GET", "/").status, 0);

  EXPECT_TRUE(ended(fetch(link.url, {"--share-ca", "links.pem"}), 0));
  EXPECT_TRUE(contents_of(at("fetched")) == film);
  const Finished finished = stop(SIGTERM);
  EXPECT_EQ(finished.exit_code, 0);
  EXPECT_THAT(finished.out, HasSubstr(base("https")));
  EXPECT_EQ(finished.err, "");
}

TEST_F(LinkPort, ServesNothingElse) {
  store({{"public", noise(5000)}, {"private", noise(6000)}});
  strew_.ok({"account", "set", "a", at("a").native() + "?read=folder"});
  strew_.ok({"share", "/private", "--link"});
  const size_t without_mailbox = shared_objects().size();
  Device bob = another_device("bob");
  bob.ok(bob.with_accounts({"init"}, folders("x")));
  strew_.ok({"friend", "add", "bob", bob.ok({"invite", "alice"})});
  ASSERT_GT(shared_objects().size(), without_mailbox);
  strew_.ok({"share", "/private", "--with", "bob"});

  std::set<std::string> targets = {
      "/files/",        "/files/public", "/history/",  "/shared/",           "/ui",         "/ui/",
      "/ui/index.html", "/ui/main.js",   "/index.js/", "/index.js/index.js", "/favicon.ico"};
  for (const fs::path& file : fs::recursive_directory_iterator(at("a"))) {
    targets.insert({"/" + file.filename().native(), "/" + fs::relative(file, at("a")).native()});
  }
  const Bytes manual = contents_of(STREW_SOURCE_DIR "/docs/web-api.md");
  const std::regex route(R"(\| `(?:GET|PUT|POST) ([a-z/]+)` \|)");
  for (std::sregex_iterator one(manual.begin(), manual.end(), route), end; one != end; ++one)
    targets.insert("/ui/api/" + one->str(1));
  ASSERT_TRUE(targets.contains("/ui/api/session"));

  offer(link_port_);
  const Link link = share("/public");
  ASSERT_EQ(ask("GET", "/" + link.shard).body, link.shard_bytes);
  targets.insert({"/shared/" + link.shard, "/" + link.shard + "/", "/" + link.shard + "0",
                  "/" + link.shard.substr(0, 12), "/" + link.shard.substr(0, 12) + Bytes(20, '0')});
  // The drive's own login counts for nothing here.
  Client owner(link_port_.number());
  for (const std::string& target : targets) {
    const Answer answer = owner.call("GET", target);
    EXPECT_EQ(answer.status, 404) << target;
    EXPECT_EQ(answer.body, "there is nothing at this address\n") << target;
  }
  for (const char* method : {"PUT", "POST", "DELETE", "PROPFIND", "OPTIONS", "MKCOL", "LOCK"}) {
    for (const std::string& target : Lines{"/", "/files/", "/ui/api/login", "/" + link.shard})
      EXPECT_EQ(owner.status(method, target), 405) << method << ' ' << target;
  }
  for (const char* odd : {"/../a/marker", "/%2e%2e/x", "/a%2Fb", "/%00", "/%zz"}) {
    const Answer answer = ask("GET", odd);
    EXPECT_EQ(answer.status, 400) << odd;
    EXPECT_EQ(answer.field("Content-Security-Policy"), "sandbox; default-src 'none'");
  }
  EXPECT_EQ(ask("GET", "/", {"Host: other.test"}).status, 403);
  EXPECT_EQ(ask("GET", "/", {"X: " + Bytes(17 * kKiB, 'x')}).status, 431);
  EXPECT_EQ(ask("GET", "/" + link.shard, {"Range: bytes=9000000-"}).status, 416);
  EXPECT_NE(client_->status("GET", "/" + link.shard), 200);
}

TEST_F(LinkPort, AnEndedOrExpiredLinkIsGoneAtOnceAndAnOutageIsNotTakenForThat) {
  store({{"f", noise(5000)}});
  offer(link_port_);
  const Link ending = share("/f");
  const Link brief = share("/f", {"--expires", "6s"});
  // With the accounts away, nothing can delete the copy.
  for (const char* account : {"a", "b", "c"}) take_away(account);
  const Answer away = ask("GET", "/" + ending.shard);
  EXPECT_EQ(away.status, 503);
  EXPECT_EQ(away.body, "the share cannot be read just now\n");
  EXPECT_NE(away.field("Retry-After"), "");
  EXPECT_THAT(server_->err(), HasSubstr("cannot answer for a link"));
  wait_until([&] { return ask("GET", "/" + brief.shard).status == 404; });

  for (const char* account : {"a", "b", "c"}) bring_back(account);
  EXPECT_EQ(ask("GET", "/" + ending.shard).status, 200);
  strew_.ok({"unshare", ending.url});
  EXPECT_EQ(ask("GET", "/" + ending.shard).status, 404);
  EXPECT_TRUE(ended(fetch(ending.url), 1, {"taken back"}));
  EXPECT_EQ(ask("GET", "/").status, 200);
}

TEST_F(LinkPort, APublicAddressMayHaveAPathThatAProxyKeepsOrTakesOff) {
  store({{"f", "text"}});
  const ScriptedServer proxy(
      [&](const Request& request) { return forward(request, link_port_.number()); });
  const std::string address = fmt::format("http://127.0.0.1:{}/my/links", proxy.port());
  offer(link_port_, {"--share-url", address});
  const Link link = share("/f");
  EXPECT_THAT(link.url, StartsWith(address + "/#"));
  EXPECT_TRUE(ended(fetch(link.url), 0));
  EXPECT_EQ(contents_of(at("fetched")), "text");
  EXPECT_EQ(ask("GET", "/" + link.shard).status, 200);
  EXPECT_EQ(ask("GET", "/my/links/").status, 200);
  EXPECT_EQ(ask("GET", "/my/" + link.shard).status, 404);
  EXPECT_EQ(ask("GET", "/my/links").status, 404);
}

TEST_F(LinkPort, TakesTheDrivesCertificateAndWarnsIfThatIsForAnotherName) {
  make_certificate("ours");
  offer(link_port_,
        {"--tls-cert", "ours.pem", "--tls-key", "ours.key", "--share-url", "https://links.test"});
  EXPECT_THAT(output_of({{"curl", "--disable", "--noproxy", "*", "--fail", "--cacert",
                          at("ours.pem"), "-H", "Host: links.test", base("https")}}),
              StartsWith("<!doctype html>"));
  EXPECT_TRUE(ended(stop(SIGTERM), 0, {"the certificate is not for links.test"}));
}

TEST_F(LinkPort, ALaterServerTellsOfLinksThatItDoesNotOffer) {
  store({{"f", "text"}});
  offer(link_port_);
  const Link link = share("/f");
  // One that cannot start changes nothing.
  EXPECT_TRUE(ended(strew_.run({"serve", "--listen", "127.0.0.1:0", "--share-listen",
                                fmt::format("127.0.0.1:{}", port_)}),
                    1, {"cannot listen", "--share-listen"}));
  stop(SIGTERM);
  EXPECT_TRUE(ended(strew_.run({"share", "/f", "--web"}), 0, {"opens only while", base()}));

  const ReservedPort other;
  offer(other);
  const std::string moved = strew_.json({"shares"}).at(0).at("url");
  EXPECT_THAT(moved, HasSubstr(fmt::format(":{}/#", other.number())));
  EXPECT_TRUE(ended(fetch(moved), 0));
  EXPECT_TRUE(ended(stop(SIGTERM), 0, {"2 links", base(), "new addresses"}));

  serve();
  EXPECT_TRUE(ended(strew_.run({"share", "/f", "--web"}), 1, {"--share-listen"}));
  EXPECT_TRUE(ended(stop(SIGTERM), 0, {"2 links", std::to_string(other.number())}));

  offer(link_port_);
  EXPECT_TRUE(ended(fetch(link.url), 0));
  EXPECT_THAT(stop(SIGTERM).err, Not(HasSubstr("links")));
}

TEST_F(LinkPort, ReadersWhoFillItLeaveTheDriveAloneAndDoNotKeepItFromStopping) {
  store({{"f", noise(12 * kMiB)}});
  offer(link_port_);
  const Link link = share("/f");
  std::list<Client> deaf;
  for (int i = 0; i < 65; ++i) {
    Client& one = deaf.emplace_back(link_port_.number());
    one.send(one.format("GET", "/" + link.shard));
  }
  wait_until([&] { return std::ranges::count_if(deaf, &Client::has_news) >= 64; });
  client_->put("/files/g", "mine");
  EXPECT_EQ(client_->get("/files/g"), "mine");
  EXPECT_FALSE(deaf.back().has_news());
  deaf.pop_front();
  EXPECT_TRUE(deaf.back().receive().body == link.shard_bytes);
  EXPECT_TRUE(ended(stop(SIGTERM), 0));
}

TEST_F(LinkPort, RefusesWhatNoBrowserCouldOpenBeforeItAsksForThePassphrase) {
  strew_.set("STREW_PASSPHRASE", std::nullopt);
  const std::string here = "--share-listen=127.0.0.1:0";
  for (auto [words, cause] : std::vector<std::pair<Words, std::string>>{
           {{"--share-listen=8443"}, "not an address and port"},
           {{"--share-listen=0.0.0.0:8443", "--allow-plain-http"}, "--share-tls-cert"},
           {{"--share-listen=[::]:8443", "--tls-cert=c", "--tls-key=k"}, "--share-url"},
           {{"--share-url=https://links.test/"}, "--share-listen"},
           {{here, "--share-tls-key=k"}, "go together"},
           {{here, "--share-url=http://links.test/"}, "plain http"},
           {{here, "--share-url=https://0.0.0.0/"}, "cannot lead to"},
           {{here, "--share-url=https://links.test/?a"}, "--share-url"},
           {{here, "--share-url=https://links.test/../"}, "--share-url"},
           {{here, "--share-url=links.test"}, "--share-url"}}) {
    words.insert(words.begin(), "serve");
    EXPECT_TRUE(ended(strew_.run(words), 2, {cause}));
  }
}

}  // namespace
}  // namespace strew::test
