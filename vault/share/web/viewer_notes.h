#pragma once

#include <map>
#include <vector>

#include "vault/api/attention.h"
#include "vault/share/records.h"
#include "vault/share/web/viewers.h"

// What the home remembers of viewers that were found missing or changed. These touch only the home.
namespace strew {

/// The present accounts that should serve each viewer.
std::map<ViewerId, std::vector<ShareAccount>> hosts_by_viewer(
    const Vault& vault, const std::vector<ShareRecord>& records);

/// A host that gave no verdict keeps its last one.
void note_viewer_findings(const Vault& vault, const ViewerId& viewer,
                          const std::vector<ShareAccount>& hosts, const ViewerFindings& findings);
bool is_noted_as_flawed(const Vault& vault, const ViewerId& viewer, const AccountId& host);

/// The flawed viewers that links still use, and each link whose viewer was changed.
std::vector<AttentionItem> viewer_troubles(const Vault& vault);

}  // namespace strew
