#pragma once

#include <map>

#include "index/home/home.h"
#include "vault/api/types.h"

namespace strew {

/// The state in which this device last saw an account, and since when.
struct Sighting {
  AccountState state = AccountState::ok;
  Timestamp since;
};

using AccountLog = std::map<AccountId, Sighting>;

AccountLog load_account_log(Home& home);

/// Records the states that differ from the last ones. A home that cannot be written is no error.
void log_account_states(Home& home, const std::map<AccountId, AccountState>& states, Timestamp now);

}  // namespace strew
