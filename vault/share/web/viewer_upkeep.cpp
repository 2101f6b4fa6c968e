#include "vault/share/web/viewer_upkeep.h"

#include <algorithm>

#include "vault/core/troubles.h"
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

/// For the list of what needs attention. A host that gave no verdict keeps its last one.
void note_flaws(const Vault& vault, const ViewerId& viewer, const std::vector<ShareAccount>& hosts,
                const std::map<AccountId, Error>& flaws, const std::map<AccountId, Error>& silent) {
  for (const ShareAccount& host : hosts) {
    if (silent.contains(host.id())) continue;
    const auto flaw = flaws.find(host.id());
    note_trouble(*core_of(vault).home, Trouble::viewer,
                 flaw == flaws.end() ? std::nullopt : std::optional(flaw->second),
                 viewer.hex() + host.id().hex());
  }
}

}  // namespace

Troubles noted_viewer_flaws(const Vault& vault) {
  const Troubles noted = noted_troubles(*core_of(vault).home, Trouble::viewer);
  Troubles in_use;
  if (noted.empty()) return in_use;
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, share_records(vault))) {
    for (const ShareAccount& host : hosts) {
      const auto flaw = noted.find(viewer.hex() + host.id().hex());
      if (flaw != noted.end()) in_use.insert(*flaw);
    }
  }
  return in_use;
}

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
    note_flaws(vault, viewer, hosts, findings.flaws, findings.silent);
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
    const ViewerFindings findings = provide_viewer(vault, viewer, hosts, true);
    note_flaws(vault, viewer, hosts, findings.unmended, findings.silent);
    for (const auto& [account, why] : findings.unmended)
      core_of(vault).reporter.warn(why.within("mending has failed"));
    repair.mended_objects += findings.flaws.size() - findings.unmended.size();
    repair.unmended_objects += findings.unmended.size();
  }
}

}  // namespace strew
