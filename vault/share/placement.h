#pragma once

#include "vault/share/records.h"
#include "vault/share/shared_folders.h"

// Whether a copy still lies where its recipients can read it. These touch only the home.
namespace strew {

/// The accounts on which the share's copy may lie, with the sources that it would name now.
std::vector<ShareAccount> places_open_to(const Vault& vault, const ShareRecord& record);

/// The accounts of `sources` that are gone from `places`, or are read in another way now.
std::set<AccountId> lost_sources(const std::map<AccountId, ShareSource>& sources,
                                 const std::vector<ShareAccount>& places);

/// Whether the share needs a new revision, with only `places` left. A link for browsers keeps its
/// address for as long as that opens it.
bool is_misplaced(const Vault& vault, const ShareRecord& record,
                  const std::vector<ShareAccount>& places);

}  // namespace strew
