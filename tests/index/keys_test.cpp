#include <gmock/gmock.h>

#include <bit>

#include "crypto/labels.h"
#include "crypto/seal.h"
#include "index/heads/head.h"
#include "index/heads/marker.h"
#include "index/roots/key_parts.h"
#include "index/tree/frame.h"
#include "support/common/observers.h"
#include "support/fakes/memory_account.h"

namespace strew::test {
namespace {

using testing::HasSubstr;

constexpr StretchCost kCheap{.memory_kib = 8, .passes = 1};

/// A root whose parts lie on accounts named "a", "b" and so on.
struct Split {
  Split(size_t needed, size_t count) {
    terms.threshold = needed;
    for (size_t i = 0; i < count; ++i) terms.accounts.push_back(random_id<AccountId>());
    root = make_root(terms, passphrase, {random_id<Salt>(), kCheap});
    for (size_t i = 0; i < count; ++i) {
      accounts.push_back(std::make_shared<MemoryAccount>());
      set_part(i, part(i));
    }
  }

  Bytes part(size_t position) const { return root.part_for(terms.accounts[position]).value(); }
  void set_part(size_t position, const Bytes& bytes) {
    accounts[position]->set(object_name(terms.id), bytes);
  }

  /// From the accounts whose bits are set in `given`.
  Root recover(unsigned given = ~0U, std::string_view text = "right") {
    std::vector<Member> members;
    for (size_t i = 0; i < accounts.size(); ++i) {
      if ((given >> i & 1U) == 0) continue;
      members.push_back({terms.accounts[i], {static_cast<char>('a' + i)}, accounts[i]});
    }
    AccountPool pool(members, {}, reporter);
    Passphrase typed(text);
    return recover_keyring(pool, terms.vault, typed, std::nullopt, {}, reporter).newest();
  }

  RootTerms terms{.vault = random_id<VaultId>(), .id = random_id<RootId>()};
  Passphrase passphrase{"right"};
  Root root;
  std::vector<std::shared_ptr<MemoryAccount>> accounts;
  RecordingReporter reporter;
};

TEST(KeyParts, AnyKRebuildTheRootAndFewerSaySo) {
  Split split(3, 5);
  for (unsigned given = 1; given < 32; ++given) {
    if (std::popcount(given) >= 3) {
      const Root root = split.recover(given);
      EXPECT_EQ(root.key, split.root.key);
      EXPECT_EQ(root.part_for(split.terms.accounts[4]), split.part(4));
    } else {
      EXPECT_TRUE(
          fails_with(Fault::unreachable, "needs 3 of its 5", [&] { split.recover(given); }));
    }
  }
}

TEST(KeyParts, AWrongPassphraseIsCalledThat) {
  Split split(2, 3);
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong", [&] { split.recover(~0U, "wrong"); }));
  split.set_part(0, "rubbish");
  EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "wrong", [&] { split.recover(~0U, "wrong"); }));
}

TEST(KeyParts, NoDamageIsMistakenForAWrongPassphrase) {
  for (const unsigned needed : {1U, 2U}) {
    Split split(needed, needed + 1);
    const Bytes part = split.part(0);
    for (size_t i = 0; i < part.size(); ++i) {
      SCOPED_TRACE(i);
      Bytes damaged = part;
      damaged[i] ^= 1;
      split.set_part(0, i % 16 == 15 ? part.substr(0, i) : damaged);
      ASSERT_EQ(split.recover().key, split.root.key);
      // With just k accounts there is no way around it.
      ASSERT_TRUE(fails_with(Fault::corrupt, "'a'", [&] { split.recover((1U << needed) - 1); }));
    }
    EXPECT_THAT(split.reporter.warnings(), HasSubstr("account 'a' is damaged"));
  }
}

TEST(KeyParts, AForgedSetIsPassedOver) {
  Split split(2, 3);
  RootTerms forged = split.terms;
  forged.threshold = 1;
  forged.generation = 99;
  Passphrase other("the forger's");
  split.set_part(0,
                 make_root(forged, other, split.root.stretch).part_for(forged.accounts[0]).value());
  EXPECT_EQ(split.recover().key, split.root.key);
  EXPECT_TRUE(fails_with(Fault::corrupt, "too few key parts", [&] { split.recover(0b011); }));
}

TEST(KeyParts, AnotherAccountsPartDoesNotCountTwice) {
  Split split(2, 3);
  split.set_part(0, split.part(1));
  EXPECT_TRUE(fails_with(Fault::corrupt, "'a'", [&] { split.recover(0b011); }));
}

TEST(KeyParts, AnAccountThatIsAwayIsNamed) {
  Split split(2, 3);
  split.accounts[1]->set_mode(MemoryAccount::Mode::offline);
  EXPECT_EQ(split.recover().key, split.root.key);
  EXPECT_TRUE(fails_with(Fault::unreachable, "'b' is offline", [&] { split.recover(0b011); }));
}

TEST(KeyParts, ANewerFormatCountsOnlyIfNothingElseWillDo) {
  Split split(2, 3);
  Bytes part = split.part(0);
  ++part[kFrameSize - 1];
  split.set_part(0, part);
  EXPECT_EQ(split.recover().key, split.root.key);
  EXPECT_TRUE(fails_with(Fault::newer_format, "Upgrade", [&] { split.recover(0b011); }));
}

TEST(Markers, TellAbsentFromForeignDamagedAndNewer) {
  MemoryAccount account;
  const Marker ours{random_id<VaultId>(), random_id<AccountId>()};
  const auto expect = [&] { expect_marker(account, ours, {}); };
  EXPECT_TRUE(fails_with(Fault::unreachable, "not there", expect));
  write_marker(account, {random_id<VaultId>(), ours.account}, {});
  EXPECT_TRUE(fails_with(Fault::unreachable, "another vault", expect));
  write_marker(account, {ours.vault, random_id<AccountId>()}, {});
  EXPECT_TRUE(fails_with(Fault::unreachable, "another account", expect));
  write_marker(account, ours, {});
  EXPECT_NO_THROW(expect());
  Bytes newer = account.snapshot().at("marker");
  ++newer[kFrameSize - 1];
  account.set("marker", newer);
  EXPECT_TRUE(fails_with(Fault::newer_format, "Upgrade", expect));
  account.set("marker", "<html>Please log in</html>");
  EXPECT_TRUE(fails_with(Fault::corrupt, "not strew's", expect));
}

HeadName head_name(const DeviceId& device, uint64_t counter) {
  return {device, counter, random_id<HeadHash>()};
}

TEST(HeadNames, HaveOneSpelling) {
  const HeadName name = head_name(random_id<DeviceId>(), 0xABC);
  const std::string text = name.object_name();
  EXPECT_EQ(HeadName::parse(text), name);
  for (const std::string& other : {text + "0", text.substr(1), "index" + text.substr(5),
                                   std::string(text).replace(36, 3, "ABC"), std::string()}) {
    EXPECT_EQ(HeadName::parse(other), std::nullopt) << other;
  }
}

TEST(Coverage, TellsTwoHeadsWithOneCounterApartWithinItsWindow) {
  const auto device = random_id<DeviceId>();
  const HeadName first = head_name(device, 1);
  const HeadName twin = head_name(device, 1);
  Coverage coverage;
  EXPECT_FALSE(coverage.covers(first));
  coverage.add(first);
  for (uint64_t counter = 2; counter <= Coverage::kWindow; ++counter) {
    coverage.add(head_name(device, counter));
  }
  EXPECT_TRUE(coverage.covers(first));
  EXPECT_FALSE(coverage.covers(twin));
  EXPECT_FALSE(coverage.covers(head_name(device, Coverage::kWindow + 1)));
  EXPECT_FALSE(coverage.covers(head_name(random_id<DeviceId>(), 1)));
  coverage.add(head_name(device, Coverage::kWindow + 1));
  EXPECT_TRUE(coverage.covers(first));
}

TEST(Coverage, UnitesInEitherOrder) {
  const auto shared = random_id<DeviceId>();
  Coverage a;
  Coverage b;
  for (uint64_t counter = 1; counter <= 50; ++counter) {
    const HeadName head = head_name(shared, counter);
    a.add(head);
    if (counter <= 30) b.add(head);
  }
  EXPECT_TRUE(a.covers(b));
  b.add(head_name(random_id<DeviceId>(), 7));
  EXPECT_FALSE(a.covers(b) || b.covers(a));
  Coverage both = a;
  both.add(b);
  b.add(a);
  EXPECT_EQ(both, b);
  EXPECT_TRUE(both.covers(a));
  EXPECT_GT(both.weight(), a.weight());
  EXPECT_EQ(both.only(shared), a);
  EXPECT_EQ(Coverage::decode(both.encode()), both);
}

TEST(Heads, OpenOnlyUnchangedAndUnderTheirOwnNameAndRoot) {
  const Split split(1, 1);
  Snapshot snapshot{{random_id<BundleId>(), 7, 50, 60, random_id<Key>()}, 9, {}};
  const SealedHead head = seal_head(snapshot, random_id<DeviceId>(), {split.root});
  snapshot.coverage.add(head.name);
  EXPECT_EQ(open_head(head, split.root), snapshot);
  EXPECT_TRUE(head.roots().contains(split.terms.id));
  EXPECT_EQ(seal_head(snapshot, head.name.device, {split.root}).name.counter, 2U);

  const auto refused = [](const SealedHead& altered, const Root& root) {
    return fails_with(Fault::corrupt, "", [&] { open_head(altered, root); });
  };
  EXPECT_TRUE(refused(head, Split(1, 1).root));
  EXPECT_TRUE(refused({{head.name.device, 2, head.name.hash}, head.object}, split.root));
  EXPECT_TRUE(refused({{random_id<DeviceId>(), 1, head.name.hash}, head.object}, split.root));
  for (size_t size = 0; size < head.object.size(); ++size) {
    const SealedHead cut{head.name, head.object.substr(0, size)};
    EXPECT_FALSE(cut.is_whole());
    EXPECT_TRUE(refused(cut, split.root));
  }
  // A provider cannot make strew ask for an upgrade.
  SealedHead relabelled = head;
  ++relabelled.object[kFrameSize - 1];
  EXPECT_TRUE(refused(relabelled, split.root));
}

TEST(Heads, AGenuineOneOfANewerFormatAsksForAnUpgrade) {
  const Split split(1, 1);
  SealedHead head{head_name(random_id<DeviceId>(), 1), frame(ObjectKind::head)};
  ++head.object.back();
  const Bytes roots = RecordWriter().id(split.terms.id).number(1).finish();
  const Bytes context =
      head.object +
      RecordWriter().id(split.terms.vault).id(head.name.device).number(1).bytes(roots).finish();
  const Bytes sealed = seal(derive_key(split.root.key, label::kHead), context, "anything");
  head.object += RecordWriter().bytes(roots).bytes(RecordWriter().bytes(sealed).finish()).finish();
  EXPECT_TRUE(fails_with(Fault::newer_format, "Upgrade", [&] { open_head(head, split.root); }));
}

}  // namespace
}  // namespace strew::test
