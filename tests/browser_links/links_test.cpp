// Making, opening and ending links for browsers.

#include "cli/terminal.h"
#include "fixture.h"
#include "viewer/viewer_files.h"

namespace strew::test {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using testing::SizeIs;
using testing::StartsWith;

class OneHost : public WebLinks {
 protected:
  void SetUp() override { make({host_.account("a"), folder("b"), folder("c")}); }

  /// The address of a link that has expired, and that nothing has ended yet.
  std::string share_long_ago() const {
    FakeClock then(1'700'000'000);
    Vault past(strew_.home(), kPassphrase, {.reporter = reporter_, .clock = then});
    const WebWish wish{.expires = Timestamp{1'700'000'060}};
    return link_text(
        create_share(begin_change(past, "sharing"), Path::parse("/trip"), {.web = wish}));
  }

  WebHost& host_ = host();
};

TEST_F(OneHost, ServesTheViewerBesideAnUncompressedCopy) {
  const Finished shared = strew_.run({"share", "/trip", "--web"});
  EXPECT_TRUE(ended(shared, 0, {"could change it, and so read this share, and any other"}));
  const std::string address = listed().at("url");
  EXPECT_EQ(shared.out, address + '\n');
  EXPECT_THAT(address, testing::MatchesRegex(host_.origin() +
                                             "/shared/[0-9a-f]{32}\\.html#strew-web-[a-z2-7]+"));
  EXPECT_TRUE(has(listed(), {{"ref", address},
                             {"kind", "link"},
                             {"web", "true"},
                             {"viewer_host", "account"},
                             {"expires", "null"},
                             {"own_url", "null"},
                             {"has_password", "false"}}));
  EXPECT_EQ(contents_of(files_in(host_.shared(), ".html").at(0)), viewer_page());
  EXPECT_EQ(contents_of(files_in(host_.shared(), ".js").at(0)), viewer_worker());
  expect_uncompressed_copy(host_.shared());
  EXPECT_TRUE(opens(address));
  EXPECT_THAT(host_.requests(), Not(HasSubstr("strew-web")));
  EXPECT_TRUE(ended(strew_.run({"check", "--read-data"}), 0));
  EXPECT_TRUE(ended(strew_.run({"share", "/trip", "--link"}), 0));
}

TEST_F(OneHost, FetchListsTakesAPartAndKeeps) {
  const std::string address = share().at("url");
  EXPECT_EQ(strew_.ok({"--allow-local", "fetch", "<" + address + ">.", "--list"}),
            "film\nnotes.txt\n");
  EXPECT_TRUE(ended(fetch(address, {"--only", "/film/clip"}), 0));
  EXPECT_EQ(contents_of(at("fetched")), bytes_);
  strew_.ok({"--allow-local", "fetch", address, "--into", "/kept"});
  EXPECT_EQ(strew_.ok({"cat", "/kept/notes.txt"}), text_);
  EXPECT_TRUE(ended(strew_.run({"fetch", address, "x"}), 1, {"plain http", "--allow-local"}));
}

TEST_F(OneHost, ACutAddressAndAWithdrawnLinkSayWhatTheyAre) {
  const std::string address = share().at("url");
  EXPECT_TRUE(ended(fetch(address.substr(0, address.size() - 9)), 2, {"cut short"}));
  EXPECT_TRUE(ended(fetch(address.substr(0, address.find('#'))), 2, {"it has no '#'"}));
  strew_.ok({"unshare", address});
  EXPECT_TRUE(ended(fetch(address), 1, {"taken back"}));
  EXPECT_THAT(files_in(host_.shared()), IsEmpty());
  strew_.ok({"sync"});
  strew_.ok({"gc"});
  EXPECT_THAT(files_in(host_.shared(), ".html"), SizeIs(1));
}

TEST_F(OneHost, NothingThatIsPrintedOpensALinkWithoutItsPassword) {
  write_file(at("password"), "\u00a0cafe\u0301 au lait \n");
  write_file(at("composed"), "caf\u00e9 au lait");
  write_file(at("wrong"), "cafe au lait");
  const Fields made = share({"--password-file", "password"});
  const std::string& address = made.at("url");
  EXPECT_TRUE(has(made, {{"ref", address}, {"has_password", "true"}}));
  EXPECT_TRUE(opens(address, {"--password-file", "composed"}));
  EXPECT_TRUE(ended(fetch(address, {"--password-file", "wrong"}), 1, {"not the link's password"}));
  EXPECT_TRUE(ended(fetch(address), 2, {"no terminal", "--password-file"}));

  Device other = another_device("other");
  other.ok(other.with_accounts({"join"}, {folder("b"), folder("c")}));
  EXPECT_THAT(other.ok({"shares"}), HasSubstr(address));
  const Bytes moved = strew_.ok({"account", "set", "a", host_.account_at("a", "/other").url});
  EXPECT_THAT(moved, testing::AllOf(HasSubstr(listed().at("url")), Not(HasSubstr("strew-link-"))));
  EXPECT_TRUE(opens(listed().at("url"), {"--password-file", "composed"}));
  // The address that was given out still names the share.
  EXPECT_THAT(strew_.ok({"--json", "unshare", address}), Not(HasSubstr("strew-link-")));
  EXPECT_THAT(strew_.json({"shares"}), IsEmpty());
}

TEST_F(OneHost, APasswordIsTypedUnseenAtBothEnds) {
  Terminal owners;
  Process sharing(owners.attach(strew_.command({"share", "/trip", "--web", "--ask-password"})));
  owners.answer("password: ", "sesame\n");
  owners.answer("again: ", "sesame\n");
  ASSERT_EQ(sharing.wait().exit_code, 0) << owners.screen();
  EXPECT_THAT(owners.screen(), Not(HasSubstr("sesame")));

  Terminal readers;
  Process fetching(
      readers.attach(strew_.command({"--allow-local", "fetch", listed().at("url"), "--list"})));
  readers.answer("password: ", "sesame\n");
  EXPECT_EQ(fetching.wait().out, "film\nnotes.txt\n");
}

TEST_F(OneHost, BadWishesAreRefusedBeforeAnythingIsStored) {
  write_file(at("blank"), " \t\n");
  write_file(at("lines"), "one\ntwo\n");
  const std::vector<std::pair<Words, std::string>> cases = {
      {{"--web", "--link"}, "exactly one"},
      {{"--web", "--direct"}, "always a copy"},
      {{"--link", "--expires", "1d"}, "Add --web"},
      {{"--web", "--expires", "0s"}, "between a second and 100 years"},
      {{"--web", "--expires", "soon"}, "not a duration"},
      {{"--web", "--password-file", "blank"}, "one line"},
      {{"--web", "--password-file", "lines"}, "one line"},
      {{"--web", "--viewer", ""}, "--viewer is empty"},
      {{"--web", "--viewer", "http://viewer.invalid/"}, "plain http"},
      {{"--web", "--viewer", "https://viewer.invalid/v"}, "ends in '/'"},
      {{"--web", "--viewer", "https://viewer.invalid/#x"}, "no login"},
      {{"--web", "--viewer", "javascript:alert(1)"}, "no login"}};
  for (auto [words, complaint] : cases) {
    words.insert(words.begin(), {"share", "/trip"});
    EXPECT_TRUE(ended(strew_.run(words), 2, {complaint}));
  }
  EXPECT_TRUE(fs::is_empty(host_.shared()));
}

TEST_F(OneHost, AnExpiredLinkIsRefusedAndTheNextSyncDeletesItsCopy) {
  const std::string expired = share_long_ago();
  EXPECT_TRUE(ended(fetch(expired), 1, {"expired at 2023-11-14T22:14:20Z"}));
  EXPECT_TRUE(has(listed(), {{"expires", "2023-11-14T22:14:20Z"}, {"pending", "true"}}));
  EXPECT_THAT(files_in(host_.shared()), SizeIs(2));
  EXPECT_TRUE(ended(strew_.run({"sync"}), 0, {"has expired, and is ended"}));
  EXPECT_THAT(files_in(host_.shared()), IsEmpty());

  const std::string later = share({"--expires", "1d"}).at("url");
  strew_.ok({"sync"});
  EXPECT_TRUE(opens(later));
}

TEST_F(OneHost, ARunningServerDeletesTheCopyAtTheTime) {
  const Process server(strew_.command({"serve", "--listen", "127.0.0.1:0"}));
  wait_until([&] { return !server.out().empty(); });
  const std::string lasting = share({"--expires", "1d"}).at("url");
  share({"--expires", "2s"});
  wait_until([&] { return files_in(host_.shared()).size() == 2; });
  EXPECT_TRUE(opens(lasting));
}

TEST_F(OneHost, AServerDeletesAnExpiredCopyWithoutAQuorum) {
  share_long_ago();
  for (const std::string name : {"b", "c"}) fs::rename(at(name), at(name + "-away"));
  ASSERT_THAT(files_in(host_.shared()), SizeIs(2));
  const Process server(strew_.command({"serve", "--listen", "127.0.0.1:0"}));
  wait_until([&] { return files_in(host_.shared()).empty(); });
}

TEST_F(OneHost, AChangedOrMissingViewerIsToldOfAndStoredAgain) {
  share();
  const fs::path page = files_in(host_.shared(), ".html").at(0);
  const fs::path worker = files_in(host_.shared(), ".js").at(0);
  Bytes forged(viewer_page());
  forged.back() ^= 1;
  write_file(page, forged);
  const Finished checked = strew_.run({"check"});
  EXPECT_NE(checked.exit_code, 0);
  EXPECT_THAT(checked.err, HasSubstr("the viewer on account 'a' has been changed"));
  EXPECT_THAT(checked.out, HasSubstr("is broken"));
  EXPECT_THAT(strew_.run({"status"}).out, HasSubstr("has been changed"));
  EXPECT_TRUE(ended(strew_.run({"sync"}), 0, {"has been changed, and is stored again"}));
  EXPECT_EQ(contents_of(page), viewer_page());
  EXPECT_THAT(strew_.run({"status"}).out, testing::Not(HasSubstr("has been changed")));

  write_file(worker, "forged");
  EXPECT_TRUE(ended(strew_.run({"share", "/trip", "--web"}), 0, {"has been changed"}));
  fs::remove(worker);
  EXPECT_TRUE(ended(strew_.run({"repair"}), 0, {"is missing, and is stored again"}));
  EXPECT_EQ(contents_of(worker), viewer_worker());
  EXPECT_TRUE(ended(strew_.run({"check"}), 0));
}

TEST_F(OneHost, ALinkWhoseViewerWasChangedNeedsAttentionUntilItEnds) {
  const std::string exposed = share().at("url");
  write_file(files_in(host_.shared(), ".js").at(0), "forged");
  EXPECT_NE(strew_.run({"check"}).exit_code, 0);
  share();
  const Finished status = strew_.run({"status"});
  EXPECT_EQ(status.exit_code, 3);
  EXPECT_THAT(status.out, HasSubstr("was once changed"));
  strew_.ok({"unshare", exposed});
  EXPECT_THAT(strew_.ok({"status"}), testing::Not(HasSubstr("changed")));
}

TEST_F(OneHost, SyncIsNotDoneWhileAChangedViewerCannotBeFetched) {
  share();
  const fs::path worker = files_in(host_.shared(), ".js").at(0);
  write_file(worker, "forged");
  EXPECT_NE(strew_.run({"check"}).exit_code, 0);
  host_.stop();
  EXPECT_TRUE(ended(strew_.run({"sync"}), 3, {"mending has failed"}));
  EXPECT_THAT(strew_.run({"status"}).out, HasSubstr("has been changed"));
}

TEST_F(OneHost, ALostCopyIsMadeAgainFromTheVaultUnderTheSameAddress) {
  const std::string address = share().at("url");
  fs::remove_all(host_.shared());
  strew_.ok({"sync"});
  EXPECT_EQ(listed().at("url"), address);
  EXPECT_TRUE(opens(address));
  EXPECT_THAT(files_in(host_.shared(), ".html"), SizeIs(1));
}

TEST_F(OneHost, ChangesToOtherAccountsLeaveTheAddressAlone) {
  const std::string address = share().at("url");
  EXPECT_TRUE(ended(strew_.run({"account", "add", "d=" + host(kAnyOriginMayRead).account("d").url}),
                    0, {"account 'd' can serve links for browsers"}));
  strew_.ok({"account", "set", "b", folder("b", "?read=folder").url});
  strew_.ok({"account", "remove", "d"});
  EXPECT_EQ(listed().at("url"), address);
  EXPECT_TRUE(opens(address));
}

TEST_F(OneHost, ItsReplacementGetsTheCopyAndTheViewerAndTheUserIsTold) {
  const std::string before = share().at("url");
  strew_.ok({"rm", "-r", "/trip"});
  strew_.ok({"gc", "--keep", "0s"});
  WebHost& next = host();
  EXPECT_TRUE(ended(strew_.run({"account", "replace", "a", "d=" + next.account("d").url}), 0,
                    {"the link to '/trip' must be given out again"}));
  const std::string after = listed().at("url");
  EXPECT_THAT(after, StartsWith(next.origin()));
  EXPECT_TRUE(opens(after));
  expect_uncompressed_copy(next.shared());
  EXPECT_EQ(contents_of(files_in(next.shared(), ".html").at(0)), viewer_page());
  EXPECT_THAT(files_in(host_.shared(), ".html"), IsEmpty());
  EXPECT_TRUE(ended(fetch(before), 1, {"taken back"}));
}

TEST_F(OneHost, WithNoOtherHostTheCopyStaysUntilThereIsOne) {
  const std::string address = share().at("url");
  strew_.ok({"account", "set", "b", folder("b", "?read=folder").url});
  EXPECT_TRUE(ended(strew_.run({"account", "set", "a", host_.folder()}), 3,
                    {"no account can serve a page", "synced folder"}));
  EXPECT_TRUE(opens(address));
  EXPECT_EQ(listed().at("pending"), "true");
  EXPECT_THAT(files_in(at("b/shared")), IsEmpty());
  strew_.ok({"account", "set", "a", host_.account("a").url});
  EXPECT_TRUE(has(listed(), {{"url", address}, {"pending", "false"}}));
  EXPECT_THAT(files_in(host_.shared(), ".html"), SizeIs(1));
}

TEST_F(OneHost, ViewersGoWithASharedFolderThatIsGivenUp) {
  strew_.ok({"unshare", share().at("url")});
  strew_.ok({"account", "set", "a", host_.folder()});
  EXPECT_TRUE(fs::is_empty(host_.shared()));
}

/// See tests/cli/stored/README.md.
TEST_F(WebLinks, AStoredVaultKeepsItsAddressesAndTheViewerOfItsLink) {
  fs::copy(fs::path(STREW_SOURCE_DIR) / "tests/cli/stored/format-1-web", at("."),
           fs::copy_options::recursive);
  write_file(at("password"), "sesame");
  WebHost& nginx = host();
  fs::copy(at("a"), nginx.folder(), fs::copy_options::recursive);
  strew_.ok(strew_.with_accounts({"join"}, {{"a", nginx.folder()}, folder("b"), folder("c")}));
  const Bytes listing = strew_.ok({"shares"});
  for (const char* name : {"hosted", "trusted", "own"}) {
    const Bytes address = contents_of(at(name));
    EXPECT_THAT(listing, HasSubstr(address));
    EXPECT_TRUE(ended(fetch(address, {"--password-file", "password", "--folder", "a/shared",
                                      "--folder", "b/shared", "--folder", "c/shared"}),
                      0));
    EXPECT_EQ(contents_of(at("fetched")), "letter\n");
  }

  const fs::path page = files_in(at("a/shared"), ".html").at(0);
  ASSERT_NE(contents_of(page), viewer_page());
  fs::remove(nginx.shared() / page.filename());
  strew_.ok({"unshare", contents_of(at("trusted"))});
  strew_.ok({"account", "set", "a", nginx.account("a").url});
  const Fields moved = listed();
  EXPECT_TRUE(has(moved, {{"has_password", "true"}, {"viewer_host", "account"}}));
  EXPECT_THAT(moved.at("expires"), StartsWith("2076-"));
  EXPECT_THAT(moved.at("url"), StartsWith(nginx.origin() + "/shared/" + page.filename().native()));
  EXPECT_EQ(contents_of(nginx.shared() / page.filename()), contents_of(page));
  EXPECT_TRUE(ended(fetch(moved.at("url"), {"--password-file", "password"}), 0));
}

class ThreeHosts : public WebLinks {
 protected:
  void SetUp() override { make({a_.account("a"), b_.account("b"), c_.account("c")}); }

  WebHost& a_ = host(kAnyOriginMayRead);
  WebHost& b_ = host(kAnyOriginMayRead);
  WebHost& c_ = host(kAnyOriginMayRead);
};

TEST_F(ThreeHosts, SpareAddressesOpenItWhenTheFirstHostIsLost) {
  const Fields made = share();
  EXPECT_THAT(made.at("url"), StartsWith(a_.origin()));
  EXPECT_THAT(made.at("spare_urls/0"), StartsWith(b_.origin()));
  EXPECT_THAT(made.at("spare_urls/1"), StartsWith(c_.origin()));
  EXPECT_THAT(strew_.ok({"shares"}), HasSubstr(made.at("spare_urls/1")));
  for (const WebHost* one : {&a_, &b_, &c_}) {
    EXPECT_THAT(files_in(one->shared(), ".html"), SizeIs(1));
    EXPECT_LT(fs::file_size(by_size(files_in(one->shared())).back()), 160'000);
  }
  fs::remove_all(a_.shared());
  EXPECT_TRUE(opens(made.at("spare_urls/1")));
}

TEST_F(ThreeHosts, TheAddressStaysUntilItsParityIsUsedUp) {
  const std::string address = share().at("url");
  EXPECT_TRUE(ended(strew_.run({"account", "set", "c", c_.folder()}), 0,
                    {"keeps its address", "would not survive the loss of another"}));
  EXPECT_TRUE(fs::is_empty(c_.shared()));
  EXPECT_TRUE(has(listed(), {{"url", address}, {"pending", "false"}}));
  EXPECT_FALSE(listed().contains("spare_urls/1"));
  EXPECT_TRUE(ended(strew_.run({"check"}), 0));
  strew_.ok({"sync"});
  EXPECT_TRUE(opens(address));

  EXPECT_TRUE(ended(strew_.run({"account", "set", "b", b_.folder()}), 0, {"given out again"}));
  EXPECT_TRUE(opens(listed().at("url")));
  expect_uncompressed_copy(a_.shared());
}

TEST_F(WebLinks, TheHostIsTheOneWhosePageReadsTheMost) {
  WebHost& open = host(kAnyOriginMayRead);
  WebHost& closed = host();
  WebHost& unused = host();
  make({open.account("a"), closed.account("b"), unused.account("c")}, 0);
  const Finished shared = strew_.run({"share", "/trip", "--web"});
  EXPECT_TRUE(
      ended(shared, 0, {"does not use account 'c': it has no CORS rule for " + closed.origin()}));
  EXPECT_THAT(shared.out, StartsWith(closed.origin()));
  EXPECT_TRUE(fs::is_empty(unused.shared()));
  // The vault has no parity, and the link has all the same.
  fs::remove_all(closed.shared());
  EXPECT_TRUE(opens(listed().at("spare_urls/0")));
}

TEST_F(WebLinks, ATrustedViewerNeedsCorsForItsOriginAndNoneIsStored) {
  WebHost& allows = host("add_header Access-Control-Allow-Origin http://localhost:1;");
  make({allows.account("a"), folder("b")});
  EXPECT_TRUE(ended(strew_.run({"share", "/trip", "--web", "--viewer", "http://localhost:2/"}), 1,
                    {"'a': it has no CORS rule for http://localhost:2", "'b': it has no read"}));
  EXPECT_TRUE(ended(strew_.run({"share", "/trip", "--web", "--viewer", "https://localhost:1/"}), 1,
                    {"it is plain http"}));
  const Fields made = share({"--viewer", "HTTP://localhost:1/my viewer/"});
  EXPECT_THAT(made.at("url"), StartsWith("http://localhost:1/my%20viewer/#strew-web-"));
  EXPECT_EQ(made.at("viewer_host"), "trusted");
  EXPECT_THAT(files_in(allows.shared(), ".html"), IsEmpty());
  EXPECT_TRUE(opens(made.at("url")));
  EXPECT_TRUE(ended(strew_.run({"check"}), 0));
}

TEST_F(WebLinks, TheViewerIsWrittenForHostingAndReplacesNoOtherPage) {
  strew_.ok({"viewer", "site/v"});
  strew_.ok({"viewer", "site/v"});
  EXPECT_EQ(contents_of(at("site/v/index.html")), viewer_page());
  EXPECT_EQ(contents_of(at("site/v/index.js")), viewer_worker());
  write_file(at("site/index.html"), "my own");
  EXPECT_TRUE(ended(strew_.run({"viewer", "site"}), 1, {"another file", "--force"}));
  EXPECT_FALSE(fs::exists(at("site/index.js")));
  strew_.ok({"viewer", "site", "--force"});
  EXPECT_EQ(contents_of(at("site/index.html")), viewer_page());
}

}  // namespace
}  // namespace strew::test
