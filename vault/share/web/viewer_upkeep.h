#pragma once

#include "vault/share/records.h"
#include "vault/share/upkeep.h"

// Keeping the viewers of links for browsers as they were stored. Both functions warn of each one
// that is missing or changed.
namespace strew {

struct ViewerFlaws {
  std::map<ViewerId, std::set<AccountId>> hosts;

  /// Those of the share's hosts from which recipients do not get its viewer.
  std::set<AccountId> hosts_of(const ShareRecord& record) const;
};

ViewerFlaws check_viewers(Vault& vault, const std::vector<ShareRecord>& records);
/// Stores the flawed ones again, and counts them in `repair`.
void mend_viewers(Vault& vault, const std::vector<ShareRecord>& records, ShareRepair& repair);

}  // namespace strew
