#pragma once

#include "vault/share/copier.h"

// The revisions of shares that have no copy.
namespace strew {

/// What the share's recipients must prove to have now. It changes as soon as one is removed.
Key direct_secret(const ShareRecord& record);

/// As `make_copy`. It touches only the home, unless the order observes the files.
ShareCopy make_direct_revision(Vault& vault, const ShareRecord& record, CopyOrder order);

/// Whether it is a direct share whose ticket names other networks than a new one would.
bool names_other_networks(const Vault& vault, const Share& share);

/// What direct links and public shares show. The vault must keep it, as nothing else does.
std::set<ContentId> contents_sent_directly(const Vault& vault);

}  // namespace strew
