#include "vault/share/web/viewer_upkeep.h"

#include <algorithm>

#include "vault/core/vault_core.h"
#include "vault/share/web/viewer_notes.h"

namespace strew {

std::set<AccountId> ViewerFlaws::hosts_of(const ShareRecord& record) const {
  std::set<AccountId> flawed;
  for (const AccountId& host : record.placement.hosts) {
    const auto found = hosts.find(record.web.value().viewer);
    if (found != hosts.end() && found->second.contains(host)) flawed.insert(host);
  }
  return flawed;
}

ViewerFlaws check_viewers(Vault& vault, const std::vector<ShareRecord>& records) {
  ViewerFlaws flaws;
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, records)) {
    const ViewerFindings findings = inspect_viewer(vault, viewer, hosts);
    for (const auto& [account, why] : findings.silent) core_of(vault).reporter.warn(why);
    for (const auto& [account, flaw] : findings.flaws) {
      core_of(vault).reporter.warn(flaw);
      flaws.hosts[viewer].insert(account);
    }
  }
  return flaws;
}

void mend_viewers(Vault& vault, const std::vector<ShareRecord>& records, ShareRepair& repair) {
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, records)) {
    ViewerFindings findings = provide_viewer(vault, viewer, hosts, true);
    repair.mended_objects += findings.flaws.size() - findings.unmended.size();
    repair.mended_bytes += findings.stored_bytes;
    for (const auto& [account, why] : findings.silent) {
      if (is_noted_as_flawed(vault, viewer, account)) findings.unmended.emplace(account, why);
    }
    for (const auto& [account, why] : findings.unmended)
      core_of(vault).reporter.warn(why.within("mending has failed"));
    repair.unmended_objects += findings.unmended.size();
  }
}

}  // namespace strew
