#pragma once

#include <map>

#include "cloud/read_probe.h"
#include "vault/api/vault.h"

// Finding out whether recipients can read what is shared.
namespace strew {

/// Tries the read address of each reachable account as a recipient would, and notes the result for
/// the attention list. Returns the failures: Fault::denied where the server has refused, and
/// Fault::unreachable where it gave no verdict.
std::map<AccountId, Error> try_read_addresses(Vault& vault, ReadTrial trial);

/// For before a copy is made. Throws Fault::denied if so many addresses refuse that nobody could
/// open it, and otherwise warns of failures that the parity makes up for. `why_unreadable` tells of
/// the rest.
void require_read_access(const Change& change);

}  // namespace strew
