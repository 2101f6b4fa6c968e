#pragma once

#include "index/heads/pull.h"
#include "index/index.h"
#include "scheduler/account_pool.h"

namespace strew {

/// Gives the head of `state` to each reachable account that lacks it: first the bundles of its tree
/// and the account's key part, then the head. So an account that lists a head holds its index.
/// The heads that it covers are then removed there.
///
/// `listings` says what the accounts held, and is kept up to date. Throws unless k accounts hold
/// the head afterwards. Only one push may run in a home at a time.
///
/// Returns the roots that the accounts held parts of once they had the head. A device that
/// replaces the root publishes parts first and reads heads second, so one of the two sees the
/// other.
std::set<RootId> push(Index& index, const IndexState& state, AccountPool& pool, size_t needed,
                      HeadListings& listings, const std::set<std::string>& orphans = {});

/// Whether the account holds this small object, byte for byte.
bool holds_exactly(Account& account, const std::string& name, ByteView bytes, const Call& call);

}  // namespace strew
