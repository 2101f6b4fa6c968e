#pragma once

#include "base/id.h"
#include "cloud/account.h"

namespace strew {

/// Says whose a place is.
struct Marker {
  VaultId vault;
  AccountId account;

  bool operator==(const Marker&) const = default;
};

void write_marker(Account& account, const Marker& marker, const Call& call);

/// Throws Fault::missing if the place has none.
Marker read_marker(Account& account, const Call& call);

/// Throws unless the place has this marker. One that has none is unreachable, not empty.
void expect_marker(Account& account, const Marker& expected, const Call& call);

}  // namespace strew
