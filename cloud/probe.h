#pragma once

#include "cloud/account.h"
#include "cloud/address/address.h"

namespace strew {

/// Judges a new account by effect: stores a small object under a random name, reads it whole and
/// by range, finds it in a listing, removes it and sees it gone. Throws an Error that says which
/// of these the service failed. The place must exist.
void probe_account(Account& account, const Call& call);

/// The same for `account` opened at `address`. If that stores pictures, the largest that strew will
/// make must come back too, since services leave small pictures alone and scale large ones down.
void probe_account(Account& account, const Address& address, const Call& call);

}  // namespace strew
