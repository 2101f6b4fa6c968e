#pragma once

#include <map>
#include <vector>

#include "index/home/home.h"
#include "index/tables/settings.h"

namespace strew {

/// How this device reaches the vault. It is kept in the home beside the index, so that a damaged
/// index can be fetched again.
struct Roster {
  /// An address given to `join`. It counts until the stored one, `instead_of`, is changed.
  struct Override {
    AccountSpec instead_of;
    AccountSpec given;

    bool operator==(const Override&) const = default;
  };

  bool read_only = false;
  /// With the overrides applied.
  std::vector<AccountRecord> accounts;
  std::map<AccountId, Override> overrides;

  size_t parity = 0;

  /// Takes the accounts and the parity as the index has them.
  void update(std::vector<AccountRecord> stored, size_t stored_parity);
  /// k. Two devices that each removed an account may have left too few for the parity.
  size_t needed() const { return accounts.size() > parity ? accounts.size() - parity : 1; }

  static Roster load(Home& home);
  void save(Home& home) const;
  bool operator==(const Roster&) const = default;
};

/// Lists of accounts that are no longer the vault's, which a home keeps.
enum class Leavers : uint8_t {
  /// It has seen them go, and they may hold packs that were on their way meanwhile.
  former,
  /// It has removed them itself, and has yet to empty them.
  departed,
};
std::vector<AccountRecord> load_leavers(Home& home, Leavers list);
void save_leavers(Home& home, Leavers list, const std::vector<AccountRecord>& accounts);
/// Adds those of `before` that `after` lacks to the former accounts.
void remember_former_accounts(Home& home, const Roster& before, const Roster& after);

}  // namespace strew
