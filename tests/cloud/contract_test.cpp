#include <fmt/format.h>

#include <future>

#include "cloud/probe.h"
#include "cloud/wrap/wrap.h"
#include "places.h"
#include "support/fakes/memory_account.h"
#include "support/media/media.h"

namespace strew::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::UnorderedElementsAre;

/// What every Account does.
class Contract : public testing::TestWithParam<Place> {
 protected:
  Account& account() { return *account_; }

 private:
  std::shared_ptr<Account> account_ = initialised(
      GetParam().make == nullptr ? std::make_shared<MemoryAccount>() : open(GetParam().make()));
};

INSTANTIATE_TEST_SUITE_P(All, Contract,
                         testing::Values(Place{"memory", nullptr}, kFolder, kApache, kApacheTls,
                                         kApacheDigest, kNginx, kSwift),
                         kind_of);

INSTANTIATE_TEST_SUITE_P(Bridged, Contract,
                         testing::Values(kDovecot, kDovecotTls, kRcloneDisk, kRcloneDav), kind_of);

AccountSpec wrapped(const Place& place, const std::string& options) {
  return rewrapped(place.make(), parse_address("/unused?" + options).wrapping);
}

AccountSpec with_covers() {
  const std::filesystem::path photos = shared<Scratch>() / "photos";
  if (!exists(photos)) {
    write_file(photos / "large.png", png_photo({500, 400}));
    write_file(photos / "small.jpg", jpeg_photo(200, 100));
  }
  return wrapped(kFolder, "accepts=png,jpeg&cover=" + photos.string());
}

INSTANTIATE_TEST_SUITE_P(
    Wrapped, Contract,
    testing::Values(Place{"png", [] { return wrapped(kApache, "accepts=png"); }},
                    Place{"jpeg", [] { return wrapped(kFolder, "accepts=jpeg"); }},
                    Place{"mp3", [] { return wrapped(kSwift, "accepts=mp3"); }},
                    Place{"text", [] { return wrapped(kFolder, "accepts=text&max-object=1MiB"); }},
                    Place{"parts", [] { return wrapped(kNginx, "max-object=256KiB"); }},
                    Place{"covers", with_covers}),
    kind_of);

TEST_P(Contract, ReturnsWhatWasStored) {
  for (const size_t size : {0U, 1U, 70'000U, 9'000'001U}) {
    const std::string name = fmt::format("data/a/{}.bin", size);
    account().put(name, noise(size), {});
    EXPECT_TRUE(account().get(name, size, {}) == noise(size)) << size;
  }
}

TEST_P(Contract, ReplacesAnObject) {
  account().put("heads/one", "the longer, first", {});
  account().put("heads/one", "second", {});
  EXPECT_EQ(account().get("heads/one", 100, {}), "second");
  EXPECT_THAT(account().list("heads", {}), ElementsAre(ObjectInfo{"heads/one", 6}));
}

TEST_P(Contract, CreatingAgainKeepsEverything) {
  account().create({});
  EXPECT_THAT(names_in(account(), ""), ElementsAre("marker"));
}

TEST_P(Contract, RefusesAnObjectPastTheLimit) {
  account().put("big", noise(5000), {});
  EXPECT_TRUE(fails_with(Fault::corrupt, "big", [&] { account().get("big", 4999, {}); }));
  EXPECT_TRUE(fails_with(Fault::corrupt, "big", [&] { account().get("big", 0, {}); }));
}

TEST_P(Contract, ReadsRanges) {
  const Bytes bytes = noise(3'000'000);
  account().put("data/x", bytes, {});
  account().put("data/empty", "", {});
  EXPECT_EQ(read_range(account(), "data/x", 0, 1), bytes.substr(0, 1));
  EXPECT_TRUE(read_range(account(), "data/x", 17, 2'500'000) == bytes.substr(17, 2'500'000));
  EXPECT_EQ(read_range(account(), "data/x", 2'999'990, 10), bytes.substr(2'999'990));
  EXPECT_EQ(read_range(account(), "data/x", 2'999'990, 50), bytes.substr(2'999'990));
  EXPECT_EQ(read_range(account(), "data/x", 3'000'000, 10), "");
  EXPECT_EQ(read_range(account(), "data/x", 5 * kGiB, 10), "");
  EXPECT_EQ(read_range(account(), "data/x", 5, 0), "");
  EXPECT_EQ(read_range(account(), "data/empty", 0, 10), "");
}

TEST_P(Contract, SaysWhatIsMissing) {
  account().put("data/a/here", "x", {});
  for (const std::string name : {"absent", "data/a/absent", "never/used/absent"}) {
    EXPECT_TRUE(fails_with(Fault::missing, name, [&] { account().get(name, 10, {}); }));
    EXPECT_TRUE(fails_with(Fault::missing, name, [&] { read_range(account(), name, 3, 10); }));
  }
}

TEST_P(Contract, ListsAFolderAndWhatIsBelowIt) {
  account().put("data/a/one", "1", {});
  account().put("data/b/c/two", "22", {});
  account().put("data/three", "", {});
  account().put("database/four", "4444", {});
  EXPECT_THAT(account().list("data", {}),
              UnorderedElementsAre(ObjectInfo{"data/a/one", 1}, ObjectInfo{"data/b/c/two", 2},
                                   ObjectInfo{"data/three", 0}));
  EXPECT_THAT(names_in(account(), "data/b"), ElementsAre("data/b/c/two"));
  EXPECT_EQ(account().list("", {}).size(), 5);
  EXPECT_THAT(account().list("index", {}), IsEmpty());
  EXPECT_THAT(account().list("never/used", {}), IsEmpty());
}

TEST_P(Contract, RemovesOnlyWhatIsNamed) {
  for (const std::string folder : {"data", "keys"}) {
    account().remove(folder + "/one", {});
    account().put(folder + "/one", "1", {});
    account().put(folder + "/one-more", "2", {});
    account().remove(folder + "/one", {});
    account().remove(folder + "/one", {});
    EXPECT_THAT(names_in(account(), folder), ElementsAre(folder + "/one-more"));
    EXPECT_TRUE(fails_with(Fault::missing, "", [&] { account().get(folder + "/one", 10, {}); }));
  }
}

TEST_P(Contract, TakesManyThreadsAtOnce) {
  const auto store_some = [&](int thread) {
    for (int i = 0; i < 8; ++i) {
      const std::string name = fmt::format("data/{}/{}", i, thread);
      const Bytes bytes = noise(20'000, thread * 8 + i);
      account().put(name, bytes, {});
      EXPECT_TRUE(account().get(name, kMiB, {}) == bytes);
    }
  };
  std::vector<std::future<void>> threads(8);
  for (int i = 0; i < 8; ++i) threads[i] = std::async(std::launch::async, store_some, i);
  for (std::future<void>& thread : threads) thread.get();
  const std::vector<std::string> names = names_in(account(), "data");
  EXPECT_EQ(names.size(), 64);
  EXPECT_EQ(std::ranges::adjacent_find(names), names.end());
}

TEST_P(Contract, PulsesAsBytesMove) {
  std::atomic<uint64_t> pulse = 0;
  const Call call{.pulse = &pulse};
  Bytes bytes = noise(100'000);
  account().put("object", bytes, call);
  EXPECT_GT(pulse.exchange(0), 0);
  account().get("object", kMiB, call);
  EXPECT_GT(pulse.exchange(0), 0);
  account().read("object", 0, bytes, call);
  EXPECT_GT(pulse.exchange(0), 0);
}

TEST_P(Contract, DoesNothingOnceCancelled) {
  const std::stop_source source;
  source.request_stop();
  expect_all_fail(account(), "", Fault::cancelled, "", {.stop = source.get_token()});
  EXPECT_THAT(names_in(account(), ""), ElementsAre("marker"));
}

TEST_P(Contract, PassesTheProbe) {
  probe_account(account(), {});
  EXPECT_THAT(names_in(account(), ""), ElementsAre("marker"));
  EXPECT_GT(account().free_bytes({}).value_or(1), 0);
}

/// What every real kind does besides.
class RealKind : public testing::TestWithParam<Place> {};

INSTANTIATE_TEST_SUITE_P(All, RealKind, testing::Values(kFolder, kApache, kNginx, kSwift), kind_of);
INSTANTIATE_TEST_SUITE_P(Bridged, RealKind, testing::Values(kDovecot, kRcloneDisk, kRcloneDav),
                         kind_of);

TEST_P(RealKind, APlaceThatIsNotThereIsUnreachableAndNotCreated) {
  const std::shared_ptr<Account> account = open(GetParam().make());
  for (const std::string folder : {"", "data/a", ""}) {
    expect_all_fail(*account, folder, Fault::unreachable, "Check the");
  }
}

TEST_P(RealKind, ANewPlaceIsEmptyAndCanBeProbed) {
  const std::shared_ptr<Account> account = open(GetParam().make());
  account->create({});
  EXPECT_TRUE(fails_with(Fault::missing, "marker", [&] { account->get("marker", 10, {}); }));
  probe_account(*account, {});
  EXPECT_THAT(account->list("", {}), IsEmpty());
}

TEST_P(RealKind, WorksUnderAPathThatNeedsEscaping) {
  AccountSpec spec = GetParam().make();
  Address address = parse_address(spec.url);
  address.path += "/Meine Größe/a+b&c 100%/x=y#z?";
  spec.url = format_address(address);
  const std::shared_ptr<Account> account = initialised(open(spec));
  account->put("data/a/one", "1", {});
  EXPECT_THAT(names_in(*account, ""), ElementsAre("data/a/one", "marker"));
  EXPECT_EQ(account->get("data/a/one", 1, {}), "1");
}

TEST_P(RealKind, RefusesNamesOutsideTheAlphabet) {
  const std::shared_ptr<Account> account = initialised(open(GetParam().make()));
  for (const std::string folder : {"..", "/top", "a/", "a/.hidden", "Upper", "a b", "a?b"}) {
    expect_all_fail(*account, folder, Fault::invalid, "not an object name");
  }
}

/// The kinds that keep objects as files, in a folder that the test can reach behind their back.
class Files : public testing::TestWithParam<Place> {
 protected:
  Account& account() { return *account_; }
  std::filesystem::path folder() const {
    if (GetParam().kind == "apache") return shared<ApacheServer>().folder_of(spec_);
    if (GetParam().kind == "nginx") return shared<NginxServer>().folder_of(spec_);
    return spec_.url;
  }

 private:
  AccountSpec spec_ = GetParam().make();
  std::shared_ptr<Account> account_ = initialised(open(spec_));
};

INSTANTIATE_TEST_SUITE_P(All, Files, testing::Values(kFolder, kApache, kNginx), kind_of);

TEST_P(Files, AnUnmountedDriveIsNeitherWrittenToNorTakenForEmpty) {
  account().put("data/a/object", "1", {});
  std::filesystem::remove_all(folder() / "data");
  std::filesystem::remove(folder() / "marker");
  expect_all_fail(account(), "data/a", Fault::unreachable, "no marker");
  expect_all_fail(account(), "heads", Fault::unreachable, "no marker");
  EXPECT_TRUE(std::filesystem::is_empty(folder()));
}

TEST_P(Files, ALostSubFolderIsMadeAgain) {
  account().put("data/a/one", "1", {});
  std::filesystem::remove_all(folder() / "data");
  account().put("data/a/two", "2", {});
  EXPECT_THAT(names_in(account(), "data"), ElementsAre("data/a/two"));
}

TEST_P(Files, ForeignFilesAreNotListed) {
  account().put("data/one", "1", {});
  for (const char* name : {".DS_Store", "lost+found/x", "data/Thumbs.db", "data/one (copy)",
                           "data/.one.part", "data/100%", "data/a&b<c"}) {
    write_file(folder() / name, "foreign");
  }
  EXPECT_THAT(names_in(account(), ""), ElementsAre("data/one", "marker"));
}

}  // namespace
}  // namespace strew::test
