#pragma once

#include <vector>

#include "base/clock.h"
#include "cloud/account.h"
#include "cloud/address/address.h"

namespace strew {

/// Throws Fault::invalid if a read secret is also a write secret, or if a `shared/` folder overlaps
/// an account or another such folder. Contacts nothing.
void check_read_options(const std::vector<AccountSpec>& accounts);

/// Creates the `shared/` folder of `spec`, and judges its `read=` option by effect. With only the
/// read access, a test object there must be readable; nothing may be written or deleted; and no
/// account among `vault` on the same host may be read or listed. Throws an Error that says which
/// of these failed. Does nothing without the option.
///
/// `account` is the open `spec`, and has its marker. `vault` includes `spec`. Access that was
/// only just given has `patience` to begin working.
void probe_read_access(const AccountSpec& spec, Account& account,
                       const std::vector<AccountSpec>& vault, Clock& clock, const Call& call,
                       std::chrono::milliseconds patience = {});

/// What to do if the shared folder is empty.
enum class ReadTrial {
  /// See only whether the server answers.
  only_read,
  /// Store a test object there for a moment.
  may_write,
};

/// Throws if recipients could not use the `read=` option of `spec` now. It lists the shared folder,
/// and reads a byte of something in it. It does nothing without the option or with `folder`.
void try_read_access(const AccountSpec& spec, ReadTrial trial, Clock& clock, const Call& call);

}  // namespace strew
