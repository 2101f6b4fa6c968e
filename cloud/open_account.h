#pragma once

#include <memory>

#include "base/clock.h"
#include "cloud/account.h"
#include "cloud/address/address.h"

namespace strew {

/// The account of the right kind, inside its wrappers. Contacts nothing yet. `clock` must outlive
/// it. Throws Fault::invalid for a bad URL.
std::shared_ptr<Account> open_account(const AccountSpec& spec, Clock& clock);

}  // namespace strew
