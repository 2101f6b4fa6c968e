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
    for (const auto& [account, flaw] : inspect_viewer(vault, viewer, hosts)) {
      core_of(vault).reporter.warn(flaw);
      flaws.hosts[viewer].insert(account);
    }
  }
  return flaws;
}

void mend_viewers(Vault& vault, const std::vector<ShareRecord>& records, ShareRepair& repair) {
  Reporter& reporter = core_of(vault).reporter;
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, records)) {
    for (const auto& [account, flaw] : inspect_viewer(vault, viewer, hosts)) {
      const std::map<AccountId, Error> failures =
          provide_viewer(vault, viewer, {*std::ranges::find(hosts, account, &ShareAccount::id)});
      if (failures.empty()) {
        reporter.warn(
            Error(flaw.fault(), std::string(flaw.what()) + ", and is stored again", flaw.advice()));
        ++repair.mended_objects;
      } else {
        reporter.warn(failures.at(account).within("storing it again did not help"));
        ++repair.unmended_objects;
      }
    }
  }
}

}  // namespace strew
