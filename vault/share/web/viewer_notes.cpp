#include "vault/share/web/viewer_notes.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "vault/core/troubles.h"
#include "vault/core/vault_core.h"

namespace strew {
namespace {

std::string subject_of(const ViewerId& viewer, const AccountId& host) {
  return viewer.hex() + host.hex();
}

/// Mending the viewer does not take back what was read through it.
void note_exposed_links(const Vault& vault, const ViewerId& viewer, const ShareAccount& host) {
  for (const ShareRecord& record : share_records(vault)) {
    if (std::ranges::count(record.placement.hosts, host.id()) == 0 ||
        record.web.value().viewer != viewer) {
      continue;
    }
    note_trouble(*core_of(vault).home, Trouble::viewer,
                 Error(Fault::corrupt,
                       "its viewer on account " + quote(host.account.spec.name) +
                           " was once changed, and whoever did that may have its key",
                       "Unshare it, and make a new link if you still need one."),
                 record.share.id.hex());
  }
}

}  // namespace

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

void note_viewer_findings(const Vault& vault, const ViewerId& viewer,
                          const std::vector<ShareAccount>& hosts, const ViewerFindings& findings) {
  for (const ShareAccount& host : hosts) {
    if (findings.silent.contains(host.id())) continue;
    std::optional<Error> flaw;
    if (findings.flaws.contains(host.id())) flaw = findings.flaws.at(host.id());
    if (flaw && flaw->fault() == Fault::corrupt) note_exposed_links(vault, viewer, host);
    note_trouble(*core_of(vault).home, Trouble::viewer,
                 findings.unmended.contains(host.id()) ? flaw : std::nullopt,
                 subject_of(viewer, host.id()));
  }
}

bool is_noted_as_flawed(const Vault& vault, const ViewerId& viewer, const AccountId& host) {
  return noted_troubles(*core_of(vault).home, Trouble::viewer).contains(subject_of(viewer, host));
}

std::vector<AttentionItem> viewer_troubles(const Vault& vault) {
  const Troubles noted = noted_troubles(*core_of(vault).home, Trouble::viewer);
  if (noted.empty()) return {};
  const std::vector<ShareRecord> records = share_records(vault);
  std::vector<AttentionItem> items;
  for (const auto& [viewer, hosts] : hosts_by_viewer(vault, records)) {
    for (const ShareAccount& host : hosts) {
      const auto found = noted.find(subject_of(viewer, host.id()));
      if (found == noted.end()) continue;
      const auto& [subject, flaw] = *found;
      items.push_back({AttentionKind::share,
                       subject,
                       {flaw.fault(), flaw.what(), flaw.advice().then(NextStep::sync_to_mend)}});
    }
  }
  for (const ShareRecord& record : records) {
    const auto found = noted.find(record.share.id.hex());
    if (found == noted.end()) continue;
    items.push_back({AttentionKind::share, "exposed " + found->first,
                     found->second.within("the link to " + quote(record.share.path.text()))});
  }
  return items;
}

}  // namespace strew
