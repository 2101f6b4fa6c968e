// The vault's side of links that the user's own machine offers.

#include <thread>

#include "fixture.h"
#include "support/servers/scripted_server.h"

namespace strew::test {
namespace {

/// No account has a read address. The server sends whole objects, which a reader accepts.
class OwnMachine : public WebLinks {
 protected:
  void SetUp() override {
    make({folder("a"), folder("b", "?accepts=png"), folder("c", "?read=folder")});
    vault_.emplace(strew_.home(), kPassphrase, Environment{.reporter = reporter_, .clock = clock_});
    objects_.emplace(*vault_);
    set_own_link_address(*vault_, base());
  }

  std::string base() const { return fmt::format("http://127.0.0.1:{}/", server_.port()); }

  Reply answer(const Request& request) {
    const std::string name = request.target.substr(1);
    const std::optional<uint64_t> size = objects_->size_of(name);
    if (!size) return {404};
    Bytes bytes(*size, '\0');
    try {
      objects_->read(name, 0, bytes);
    } catch (const Error& error) {
      return {error.fault() == Fault::unreachable ? 502 : 500};
    }
    return {.body = bytes};
  }

  std::vector<fs::path> copies() const {
    std::vector<fs::path> paths = files_in(at("b/shared"), ".png");
    for (const char* name : {"a/shared", "c/shared"})
      std::ranges::copy(files_in(at(name)), std::back_inserter(paths));
    return paths;
  }

  /// A manifest and a shard on each account. In a carrier, each is two files.
  static constexpr size_t kFilesOfACopy = 8;

  FakeClock clock_{system_clock().now().seconds};
  std::optional<Vault> vault_;
  std::optional<WebObjects> objects_;
  ScriptedServer server_{[this](const Request& request) { return answer(request); }};
};

TEST_F(OwnMachine, ItsCopyLiesOnAllAccountsAndEndsWithTheLink) {
  const Finished shared = strew_.run({"share", "/trip", "--web"});
  EXPECT_TRUE(ended(shared, 0, {"no account can serve a page", "opens only while"}));
  const std::string address = listed().at("url");
  EXPECT_THAT(address, testing::StartsWith(base() + "#strew-web-"));
  EXPECT_TRUE(has(listed(), {{"own_url", address}, {"viewer_host", "own_machine"}}));
  EXPECT_THAT(copies(), testing::SizeIs(kFilesOfACopy));
  EXPECT_TRUE(opens(address));
  EXPECT_TRUE(ended(fetch(address.substr(address.find('#'))), 2, {"lacks the part before"}));

  fs::remove_all(at("a/shared"));
  EXPECT_TRUE(opens(address));
  strew_.ok({"sync"});
  EXPECT_THAT(copies(), testing::SizeIs(kFilesOfACopy));
  strew_.ok({"unshare", address});
  EXPECT_THAT(copies(), testing::IsEmpty());
  EXPECT_TRUE(ended(fetch(address), 1, {"taken back"}));
}

TEST_F(OwnMachine, ItsAddressOutlastsChangesOfReadAccessAndOneRemoval) {
  const std::string address = share().at("url");
  strew_.ok({"account", "set", "c", at("c")});
  strew_.ok({"account", "set", "a", folder("a", "?read=folder").url});
  strew_.ok({"account", "set", "a", folder("a", "?read=folder&shared=" + at("x").native()).url});
  strew_.ok({"account", "set", "a", at("a")});
  strew_.ok({"sync"});
  EXPECT_THAT(copies(), testing::SizeIs(kFilesOfACopy));
  EXPECT_TRUE(fs::is_empty(at("x")));
  EXPECT_TRUE(ended(strew_.run({"account", "forget", "c"}), 1, {"no former shared folder"}));
  strew_.ok({"account", "remove", "a"});
  EXPECT_THAT(files_in(at("a/shared")), testing::IsEmpty());
  EXPECT_TRUE(has(listed(), {{"url", address}, {"pending", "false"}}));
  EXPECT_TRUE(opens(address));
}

TEST_F(OwnMachine, OffersNothingButTheObjectsOfLiveLinksForBrowsers) {
  strew_.ok({"share", "/trip", "--link"});
  const std::vector<fs::path> ordinary = files_in(at("c/shared"));
  share({"--expires", "1h"});
  for (const fs::path& path : ordinary) EXPECT_FALSE(objects_->size_of(path.filename().native()));
  for (const char* name : {"", "marker", "../marker", "00000000000000000000000000000000"}) {
    EXPECT_FALSE(objects_->size_of(name));
  }

  const fs::path shard = by_size(files_in(at("a/shared"))).back();
  const std::string name = shard.filename();
  const Bytes stored = contents_of(shard);
  {
    std::vector<std::jthread> readers;
    for (size_t offset = 0; offset < stored.size() + 40'000; offset += 20'000) {
      readers.emplace_back([&, offset] {
        Bytes part(30'000, '\0');
        part.resize(objects_->read(name, offset, part));
        EXPECT_TRUE(part == stored.substr(std::min(offset, stored.size()), 30'000));
      });
    }
  }
  Bytes byte(1, '\0');
  fs::remove(shard);
  EXPECT_TRUE(
      fails_with(Fault::unreachable, "cannot be read", [&] { objects_->read(name, 0, byte); }));
  clock_.sleep(std::chrono::hours(2), {});
  EXPECT_TRUE(fails_with(Fault::missing, "no link", [&] { objects_->read(name, 0, byte); }));
}

TEST_F(OwnMachine, ALinkOnAnAccountHasAnAddressHereTooWhileThereIsABase) {
  WebHost& nginx = host();
  strew_.ok({"account", "add", "d=" + nginx.account("d").url});
  vault_->refresh();
  const Fields made = share();
  EXPECT_THAT(made.at("url"), testing::StartsWith(nginx.origin()));
  nginx.stop();
  EXPECT_TRUE(opens(made.at("own_url")));
  set_own_link_address(*vault_, "");
  EXPECT_EQ(listed().at("own_url"), "null");
  EXPECT_TRUE(fails_with(Fault::invalid, "plain http",
                         [&] { set_own_link_address(*vault_, "http://host.invalid/"); }));
}

}  // namespace
}  // namespace strew::test
