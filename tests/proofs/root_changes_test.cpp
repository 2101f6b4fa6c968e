// What a device makes of the changes of root that another has finished meanwhile.

#include <gmock/gmock.h>

#include "index/roots/keyring.h"
#include "support/vaults/shorthand.h"
#include "vault/api/health.h"
#include "vault/api/keys.h"
#include "vault/api/setup.h"
#include "vault/core/vault_core.h"

namespace strew::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

/// A laptop and a desktop, with one key file for both unless a test says otherwise.
class ChangesOfRoot : public testing::Test {
 protected:
  void begin(const std::optional<std::filesystem::path>& desktop_file,
             const std::optional<std::filesystem::path>& laptop_file) {
    world_.environment.key_file = desktop_file;
    desktop_ = world_.create("desktop");
    store_all(*desktop_, {{"/kept", "kept"}, {"/x", "x"}, {"/y", "y"}});
    if (laptop_file) write_file(*laptop_file, contents_of(desktop_file.value()));
    world_.environment.key_file = laptop_file;
    laptop_ = world_.join("laptop");
  }

  static void shred_file(Vault& vault, ByteView path) {
    shred(vault, Path::parse(path), Depth::recursive);
  }

  static std::string why_pending(const Vault& vault) {
    const Pending pending = pending_rotation(vault);
    return pending ? pending->what() : "";
  }

  static RootTerms newest(const Vault& vault) { return current_root(*core_of(vault).home).terms; }

  /// Runs `work` while the accounts refuse to do that to key parts.
  void refusing(MemoryAccount::Operation refused, const std::function<void()>& work) {
    for (size_t i = 0; i < world_.size(); ++i) {
      world_.account(i).set_hook([=](MemoryAccount::Operation operation, const std::string& name) {
        if (operation == refused && name.starts_with("keys/"))
          throw Error(Fault::conflict, "it refuses");
      });
    }
    work();
    for (size_t i = 0; i < world_.size(); ++i) world_.account(i).set_hook({});
  }

  /// Leaves the laptop with a root of its own under the first secret, whose parts reached no
  /// account. The desktop shreds and then makes `change`, and the laptop only looks on.
  void outlast_a_renewal(const std::function<void(Vault&)>& change) {
    begin(file_, file_);
    write_file(copy_, contents_of(file_));
    refusing(MemoryAccount::Operation::put, [&] {
      for (int i = 0; i < 4; ++i) change(*laptop_);
    });
    shred_file(*desktop_, "/x");
    laptop_->refresh();
    change(*desktop_);
    laptop_->refresh();
    ASSERT_GT(newest(*laptop_).generation, newest(*desktop_).generation);
  }

  /// As the simulation ends a storm.
  void expect_all_to_settle() {
    for (int round = 0; round < 3; ++round) {
      for (Vault* vault : {&*laptop_, &*desktop_}) EXPECT_NO_THROW(sync(*vault));
    }
    for (const Vault* vault : {&*laptop_, &*desktop_}) EXPECT_EQ(why_pending(*vault), "");
    Vault fresh = world_.join("fresh");
    EXPECT_EQ(tree_of(fresh), (Tree{{"/kept", "kept"}, {"/y", "y"}}));
    world_.environment.key_file = copy_;
    EXPECT_TRUE(fails_with(Fault::wrong_passphrase, "key file", [&] { world_.join("old"); }));
  }

  World world_;
  const std::filesystem::path file_ = world_.scratch / "vault.key";
  const std::filesystem::path copy_ = world_.scratch / "copy.key";
  std::optional<Vault> desktop_;
  std::optional<Vault> laptop_;
};

TEST_F(ChangesOfRoot, FinishOnADeviceWhoseOwnRootIsUnderASecretThatIsGone) {
  outlast_a_renewal([](Vault& vault) { split_key(vault, 1, 1); });
  expect_all_to_settle();
}

TEST_F(ChangesOfRoot, NeverPutTheVaultBackUnderASecretThatIsGone) {
  // The laptop's root then suits the vault in all else, and needs no secret to be given out.
  outlast_a_renewal([](Vault& vault) { change_passphrase(vault, kPassphrase); });
  expect_all_to_settle();
}

TEST_F(ChangesOfRoot, LetADeviceShredWhoseOwnRootIsUnderASecretThatIsGone) {
  outlast_a_renewal([](Vault& vault) { split_key(vault, 1, 1); });
  spool(*laptop_, "/z", "z");
  shred_file(*laptop_, "/z");
  EXPECT_EQ(why_pending(*laptop_), "");
  expect_all_to_settle();
}

TEST_F(ChangesOfRoot, AreNotPendingOnceAnotherDeviceHasFinishedThem) {
  begin(std::nullopt, std::nullopt);
  shred_file(*desktop_, "/x");
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");
}

TEST_F(ChangesOfRoot, AreNotPendingWithAKeyFileEither) {
  begin(file_, copy_);
  split_key(*desktop_, 1, 1);
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");

  shred_file(*desktop_, "/x");
  write_file(copy_, contents_of(file_));
  const World::Holdings before = world_.snapshot();
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");
  EXPECT_TRUE(world_.snapshot() == before);
}

TEST_F(ChangesOfRoot, TakeTheOldSecretOutOfAJoinedKeyFileOnlyOnceTheOldPartsAreGone) {
  begin(file_, copy_);
  const SecretId old = newest(*laptop_).secret;
  refusing(MemoryAccount::Operation::remove, [&] { shred_file(*desktop_, "/x"); });
  write_file(copy_, contents_of(copy_) + contents_of(file_));
  laptop_->refresh();
  EXPECT_NE(why_pending(*laptop_), "");
  EXPECT_TRUE(has_secret(copy_, old));

  desktop_->commit();
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");
  EXPECT_FALSE(has_secret(copy_, old));
  EXPECT_TRUE(has_secret(copy_, newest(*desktop_).secret));
}

TEST_F(ChangesOfRoot, StayPendingWhileAKeyFileThatHasTheOldSecretIsAway) {
  begin(file_, copy_);
  const SecretId old = newest(*laptop_).secret;
  const Bytes outdated = contents_of(copy_);
  refusing(MemoryAccount::Operation::remove, [&] { shred_file(*desktop_, "/x"); });
  const Bytes joined = contents_of(file_);
  write_file(copy_, joined);
  laptop_->refresh();

  std::filesystem::remove(file_);
  desktop_->commit();
  EXPECT_THAT(why_pending(*desktop_), AllOf(StartsWith("a shred is"), HasSubstr("is not there")));
  write_file(file_, joined);
  desktop_->commit();
  EXPECT_EQ(why_pending(*desktop_), "");
  EXPECT_FALSE(has_secret(file_, old));

  // The laptop only reads. Its file is out of date, then cannot be reached, and then is back.
  write_file(copy_, outdated);
  laptop_->refresh();
  EXPECT_THAT(why_pending(*laptop_), HasSubstr("out of date"));
  EXPECT_EQ(contents_of(copy_), outdated);
  std::filesystem::remove(copy_);
  std::filesystem::create_symlink(copy_, copy_);
  EXPECT_NO_THROW(laptop_->refresh());
  EXPECT_NE(why_pending(*laptop_), "");
  std::filesystem::remove(copy_);
  write_file(copy_, joined);
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");
  EXPECT_FALSE(has_secret(copy_, old));
}

TEST_F(ChangesOfRoot, StayPendingWhileAnAccountThatMayHoldAnOldPartIsAway) {
  begin(file_, file_);
  split_key(*desktop_, 1, 1);
  world_.account(2).set_mode(MemoryAccount::Mode::offline);
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "a change of the root key is pending");
  world_.account(2).set_mode(MemoryAccount::Mode::ok);
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "");
}

TEST_F(ChangesOfRoot, TellAFailureOnlyOfWhatItKeptFromFinishing) {
  begin(std::nullopt, std::nullopt);
  refusing(MemoryAccount::Operation::put, [&] { split_key(*laptop_, 1, 1); });
  EXPECT_THAT(why_pending(world_.open("laptop")),
              AllOf(StartsWith("a change of the root key is pending: "), HasSubstr("it refuses")));
  refusing(MemoryAccount::Operation::put, [&] { shred_file(*desktop_, "/x"); });
  laptop_->refresh();
  EXPECT_EQ(why_pending(*laptop_), "a shred is pending");
}

}  // namespace
}  // namespace strew::test
