// Which public shares a search shows, and in what order.

#include "overlay/sharing/finding/finding.h"

#include "overlay/sharing/finding/named_files.h"
#include "overlay/sharing/network/state.h"
#include "overlay/sharing/outgoing.h"
#include "overlay/sharing/sketching.h"
#include "support/network/searching.h"
#include "support/network/test_network.h"
#include "support/vaults/test_vault.h"
#include "vault/api/setup.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

class Finding : public testing::Test {
 protected:
  Finding() {
    join_network(vault_, nodes_.address());
    store(vault_, "/Album/fjord.jpg", "blue");
    store(vault_, "/Album/notes/fjord.txt", "steep and deep");
  }

  Shared publish(const char* path, std::vector<std::string> tags = {}) {
    return share_path(begin_change(vault_, "sharing"), [this](const auto& work) { work(network_); },
                      Path::parse(path), {.kind = ShareKind::everyone, .tags = std::move(tags)});
  }

  /// Publishes a file as anyone could, without a vault.
  ShareId post(const Identity& who, const std::string& name, bool with_entry = true) {
    if (!ticket_) ticket_ = publish("/Album/fjord.jpg").share.ticket;
    ShareEntry entry{*ticket_, name};
    entry.ticket.share = random_id<ShareId>();
    const ShareId id = entry.ticket.share;
    if (with_entry) dht::put_value(network_.peer(), write_public_entry(who, id, entry));
    dht::publish(network_.peer(), who.signer(),
                 {Bytes(id.view()), Card{who.id(), name}.encode(), {name}});
    return id;
  }

  std::vector<Found> find(const char* query, FindRequest request = {}) {
    request.plan = dht::plan_for_words(query);
    request.searcher = Searcher(vault_);
    const Findings findings = find_shares(network_, request);
    EXPECT_FALSE(findings.cut_short);
    left_out_ = findings.left_out ? findings.left_out->what() : "";
    return findings.shares;
  }

  /// The first letter of each hit's name.
  std::string initials(const char* query, FindRequest request = {}) {
    std::string letters;
    for (const Found& hit : find(query, std::move(request))) letters += hit.card.name.front();
    return letters;
  }

  Scratch scratch_;
  RecordingReporter reporter_;
  const Environment environment_{.reporter = reporter_,
                                 .stretch_cost = {.memory_kib = 8, .passes = 1}};
  Vault vault_ = create_vault(scratch_ / "home", kPassphrase,
                              {{"a", (scratch_ / "a").native() + "?read=folder"}}, 0, environment_);
  TestNetwork nodes_;
  Network network_{dht::PeerOptions{.join = {nodes_.address()}}};
  std::optional<Ticket> ticket_;
  std::string left_out_;
  const Identity bob_{random_id<Key>()};
  const Identity eve_{random_id<Key>()};
};

TEST_F(Finding, FriendsComeFirstAndPublishersTakeTurns) {
  add_friend(vault_, "bob", bob_.id());
  for (int i = 0; i < 8; ++i) post(eve_, "e tides");
  for (int i = 0; i < 4; ++i) post(bob_, "b tydes");
  post(Identity(random_id<Key>()), "s tidez");
  EXPECT_EQ(initials("tides"), "bbbbeeeseeeee");
  EXPECT_EQ(initials("tides", {.most = 5}), "bbees");
  EXPECT_EQ(initials("tides", {.most = 1}), "b");
  EXPECT_EQ(find("tides").at(0).friend_name, "bob");
  block_publisher(vault_, "Bob");
  EXPECT_EQ(initials("tides", {.most = 2}), "es");
  block_publisher(vault_, format_id(eve_.id()));
  EXPECT_EQ(initials("tides"), "s");
  unblock_publisher(vault_, "bob");
  EXPECT_EQ(initials("tides"), "bbbbs");
}

TEST_F(Finding, WhatWasTakenBackOrHasNoEntryTakesNoPlace) {
  // So the first release ends a share that has postings of which it knows nothing.
  dht::put_value(network_.peer(), write_public_entry(eve_, post(eve_, "e tides"), std::nullopt));
  post(bob_, "b tydes");
  EXPECT_EQ(initials("tides", {.most = 1}), "b");
  EXPECT_EQ(left_out_, "");
  post(Identity(random_id<Key>()), "n tides", false);
  EXPECT_EQ(initials("tides", {.most = 1}), "b");
  EXPECT_THAT(left_out_, HasSubstr("left out 1 result"));
}

TEST_F(Finding, PublishingAPathAgainReplacesItsShareAndTags) {
  const Share other = publish("/Album/notes", {"winter"}).share;
  const Share first = publish("/Album", {"winter"}).share;
  const Shared second = publish("/Album", {"summer"});
  EXPECT_FALSE(second.pending);
  EXPECT_FALSE(find_share(vault_, first.id));
  const std::vector<Found> hits = find("album");
  ASSERT_EQ(hits.size(), 1);
  EXPECT_EQ(hits[0].reference.share, second.share.id);
  EXPECT_THAT(hits[0].tags, ElementsAre("summer"));
  EXPECT_EQ(hits[0].created, second.share.created);
  EXPECT_TRUE(hits[0].is_own);
  EXPECT_EQ(initials("winter"), "n");
  // The first one's files are withdrawn, and not merely hidden by its entry.
  EXPECT_EQ(dht::search_words(network_.peer(), "fjord").size(), 2);
}

TEST_F(Finding, AFolderPassesAFilterByItselfOrByAFileThatMatches) {
  publish("/Album");
  const auto files = [&](SearchFilter filter) {
    std::vector<Bytes> paths;
    for (const Found& hit : find("fjord", {.filter = std::move(filter)})) {
      for (const dht::ListedFile& file : hit.files) paths.push_back(file.path);
    }
    return paths;
  };
  EXPECT_THAT(files({{"folder"}, {}, {}}), UnorderedElementsAre("fjord.jpg", "notes/fjord.txt"));
  EXPECT_THAT(files({{"picture"}, {}, {}}), ElementsAre("fjord.jpg"));
  EXPECT_THAT(files({{}, "5", "14"}), ElementsAre("notes/fjord.txt"));
  EXPECT_EQ(initials("fjord", {.filter = {{"video"}, {}, {}}}), "");

  post(bob_, "long " + std::string(300, 'g') + ".mkv");
  EXPECT_EQ(initials("long", {.filter = {{"video"}, {}, {}}}), "l");
  EXPECT_EQ(initials("long", {.filter = {{"sound"}, {}, {}}}), "");
}

TEST_F(Finding, TheOwnerIsToldOfFilesThatAreNotFoundByName) {
  store(vault_, "/Album/" + std::string(dht::kMostListedPathBytes + 1, 'x'), "long");
  Share share = publish("/Album").share;
  EXPECT_THAT(reporter_.warnings(), HasSubstr("does not find 1 of its 3 files by name"));
  EXPECT_THAT(files_to_name(vault_, share),
              ElementsAre(dht::ListedFile{"fjord.jpg", 4}, dht::ListedFile{"notes/fjord.txt", 14}));
  // As the first release recorded it.
  share.names_files = false;
  EXPECT_THAT(files_to_name(vault_, share), IsEmpty());
}

TEST_F(Finding, HiddenFilesAreWarnedOfAndNotListed) {
  store(vault_, "/Album/.git/config", "remote");
  store(vault_, "/Album/.secret", "key");
  publish("/Album");
  EXPECT_THAT(reporter_.warnings(), HasSubstr("2 hidden files, such as '/.secret'"));
  EXPECT_THAT(reporter_.warnings(), testing::Not(HasSubstr("does not find")));
  EXPECT_EQ(initials("secret config git"), "");
}

TEST_F(Finding, NoFilterHidesAFolderThatHasAFileAlike) {
  publish("/Album");
  const dht::Sample sample = sample_of(vault_, Path::parse("/Album/notes/fjord.txt"));
  const FindRequest request{dht::plan_for_likeness(sample.sketches), {{"document"}, {}, {}}};
  EXPECT_EQ(find_shares(network_, request).shares.size(), 1);
}

TEST_F(Finding, APictureOfAnotherFormatIsSaidToBeComparedByItsBytes) {
  store(vault_, "/cat.GIF", "GIF89a and so on");
  const dht::Sample sample = sample_of(vault_, Path::parse("/cat.GIF"));
  ASSERT_TRUE(sample.only_by_bytes);
  EXPECT_THAT(sample.only_by_bytes->what(), HasSubstr("neither a JPEG nor a PNG"));
  EXPECT_FALSE(sample_of(vault_, Path::parse("/Album/notes/fjord.txt")).only_by_bytes);
}

TEST_F(Finding, LeavingTheOnlyNetworkForgetsItsNodes) {
  Network(vault_).peer().wait_until_joined();
  ASSERT_EQ(KnownNetworks::load(HomeNotes(vault_)).nodes.size(), 1);
  leave_network(vault_, nodes_.address());
  EXPECT_THAT(KnownNetworks::load(HomeNotes(vault_)).nodes, IsEmpty());
}

TEST_F(Finding, JoiningASecondNetworkSaysThatServingUnitesThem) {
  EXPECT_THAT(joining_terms(vault_, {nodes_.address()}), IsEmpty());
  EXPECT_THAT(joining_terms(vault_, {"127.0.0.1:1"}), ElementsAre(HasSubstr("unites them")));
}

TEST(SearchFilters, TakeTypesAsPeopleWriteThem) {
  EXPECT_TRUE(SearchFilter({"jpeg"}, {}, {}).accepts("a.jpg", false, 1));
  EXPECT_TRUE(SearchFilter({".JPG"}, {}, {}).accepts("a.jpeg", false, 1));
  EXPECT_FALSE(SearchFilter({"jpg"}, {}, {}).accepts("a.tif", false, 1));
  for (const char* type : {"pdf", ".PDF", "*.pdf", "Documents", "sound, document", "file"}) {
    EXPECT_TRUE(SearchFilter({type}, {}, {}).accepts("A.Pdf", false, 1)) << type;
    EXPECT_FALSE(SearchFilter({type}, {}, {}).accepts("a.pdf", true, 1)) << type;
  }
  EXPECT_TRUE(SearchFilter({"tar.gz"}, {}, {}).accepts("a.tar.gz", false, 1));
  EXPECT_FALSE(SearchFilter({"pdf"}, {}, {}).accepts("apdf", false, 1));
  for (const char* type : {"pictuer", "", " ", ".", "a/b", "*"}) {
    EXPECT_TRUE(fails_with(Fault::invalid, "type", [&] { SearchFilter({type}, {}, {}); })) << type;
  }
  EXPECT_TRUE(fails_with(Fault::invalid, "more than", [] { SearchFilter({}, "2M", "1M"); }));
}

}  // namespace
}  // namespace strew::test
