#pragma once

#include "vault/share/copier.h"

// The two ways in which a share moves on. Both need `lock_shares`, and commit. The accounts that
// may still hold old objects are warned about, and added to `unswept`.
namespace strew {

/// Gives the share a new revision and ticket, and deletes what only earlier ones used.
Share revise_share(Vault& vault, SharedFolders& folders, const ShareRecord& record, CopyOrder order,
                   std::set<std::string>& unswept);

/// Ends the share, and deletes its objects.
void destroy_share(Vault& vault, SharedFolders& folders, const ShareId& id,
                   std::set<std::string>& unswept);

}  // namespace strew
