#pragma once

#include <map>

#include "index/tables/settings.h"
#include "scheduler/pack_reader.h"
#include "vault/share/upkeep.h"

namespace strew {

/// An account that has read access.
struct ShareAccount {
  AccountRecord account;
  ShareSource source;
};

/// In the vault's order. Touches only the home.
std::vector<ShareAccount> share_accounts(const Vault& vault);
/// As much of the vault's parity as that many places allow.
size_t share_parity(const Vault& vault, size_t places);
/// Says how to add read access.
Error no_read_access();

/// The owner's connections to the `shared/` folders, for one operation. For one thread.
class SharedFolders {
 public:
  /// Objects' sizes.
  using Objects = std::map<ShardId, uint64_t>;

  /// Contacts nothing yet. `vault` must outlive it.
  explicit SharedFolders(Vault& vault);

  /// In the pool's order.
  const std::vector<ShareAccount>& places() const { return places_; }
  size_t parity() const { return share_parity(vault_, places_.size()); }
  AccountPool& pool() { return pool_; }
  PackReader& reader() { return reader_; }

  /// What each folder holds, without the accounts that are away. A folder that has vanished from
  /// an account which is there is made again.
  std::map<AccountId, Objects> list();
  /// Stores an object at `positions`, and returns those that took it.
  std::vector<size_t> put(const std::vector<size_t>& positions, const ShardId& id,
                          const Bytes& object);
  ShareSweep remove(const std::function<bool(const ShardId&)>& is_garbage);

 private:
  /// Keeps quiet about the accounts that the vault has already reported.
  class LateReporter final : public Reporter {
   public:
    void warn(const Message& message) override {
      if (listener != nullptr) listener->warn(message);
    }
    void notice(const Message& message) override {
      if (listener != nullptr) listener->notice(message);
    }
    Reporter* listener = nullptr;
  };

  Vault& vault_;
  const std::vector<ShareAccount> places_;
  LateReporter reporter_;
  AccountPool pool_;
  PackReader reader_;
};

/// What a `shared/` folder holds of shares.
SharedFolders::Objects list_shared(Account& shared, const Call& call);

}  // namespace strew
