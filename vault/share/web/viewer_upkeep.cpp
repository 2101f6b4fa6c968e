#include "vault/share/web/viewer_upkeep.h"

#include <algorithm>

#include "vault/core/vault_core.h"
#include "vault/share/web/viewers.h"

namespace strew {
namespace {

/// The present accounts that should serve each viewer.
std::map<ViewerId, std::vector<ShareAccount>> hosts_by_viewer(
    const Vault& vault, const std::vector<ShareRecord>& records) {
  std::map<ViewerId, std::vector<ShareAccount>> hosts;
  for (const ShareAccount& place : share_accounts(vault)) {
    std::set<ViewerId> viewers;
    for (const ShareRecord& record : records) {
      const WebPlacement& placement = record.placement;
      if (std::ranges::count(placement.hosts, place.id()) > 0 &&
          placement.sources.at(place.id()) == place.source) {
        viewers.insert(record.web.value().viewer);
      }
    }
    for (const ViewerId& viewer : viewers) hosts[viewer].push_back(place);
  }
  return hosts;
}

}  // namespace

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
    for (const auto& [account, flaw] : inspect_viewer(vault, viewer, hosts).flaws) {
      core_of(vault).reporter.warn(flaw);
      flaws.hosts[viewer].insert(account);
    }
  }
  return flaws;
}

void mend_viewers(Vault& vault, const std::vector<ShareRecord>& records, ShareRepair& repair) {
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, records)) {
    const ViewerFindings findings = provide_viewer(vault, viewer, hosts, true);
    for (const auto& [account, why] : findings.unmended)
      core_of(vault).reporter.warn(why.within("mending has failed"));
    repair.mended_objects += findings.flaws.size() - findings.unmended.size();
    repair.unmended_objects += findings.unmended.size();
  }
}

}  // namespace strew
