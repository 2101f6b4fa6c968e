#pragma once

#include <vector>

#include "base/file.h"
#include "index/tables/grants.h"
#include "vault/api/vault.h"

// Remembering the read access that strew has set up, and withdrawing it once it is given up.
//
// No change to an account says that a grant must go. It goes because no account has its address
// any more, whichever device or version of strew brought that about.
namespace strew {

/// Held while a grant is being made or withdrawn.
File lock_grants(const Vault& vault);

/// A grant is noted in the home before the provider is asked for it, without an address or a mark,
/// so that it is withdrawn if its command is killed. These need the lock, and are a part of the
/// open transaction if there is one.
std::vector<Grant> begun_grants(Home& home);
void note_begun_grant(Home& home, const Grant& grant);
void forget_begun_grant(Home& home, const GrantId& id);

/// The grant that the stored account's read address comes from.
std::optional<Grant> grant_behind(Index& index, const AccountSpec& stored);

struct UnusedGrant {
  Grant grant;
  /// Whether a try has failed. Otherwise the work may just be under way.
  bool is_stuck = false;
  /// Says what is still in place, why, and what to do.
  Error why;
};

/// Those that have yet to be withdrawn. Touches only the home.
std::vector<UnusedGrant> unused_grants(const Vault& vault);

enum class Withdraw { untried, all };

/// Withdraws those that no share needs any more, and commits. What fails is noted for
/// `unused_grants`. It contacts nobody if there are none, or on a read-only device.
void withdraw_grants(Vault& vault, Withdraw which);

/// Stops waiting for those of this account, and warns of what stays.
void forget_grants(Index::Transaction& transaction, const Vault& vault,
                   const std::vector<UnusedGrant>& unused, std::string_view account);

}  // namespace strew
