#pragma once

#include "cloud/account.h"

namespace strew {

/// Judges a new account by effect: stores a small object under a random name, reads it whole and
/// by range, finds it in a listing, removes it and sees it gone. Throws an Error that says which
/// of these the service failed. The place must exist.
void probe_account(Account& account, const Call& call);

}  // namespace strew
