#include "vault/share/placement.h"

#include <algorithm>

namespace strew {

std::vector<ShareAccount> places_open_to(const Vault& vault, const ShareRecord& record) {
  return record.is_for_own_machine() ? own_machine_accounts(vault) : share_accounts(vault);
}

std::set<AccountId> lost_sources(const std::map<AccountId, ShareSource>& sources,
                                 const std::vector<ShareAccount>& places) {
  std::set<AccountId> lost;
  for (const auto& [account, source] : sources) {
    const auto place = std::ranges::find(places, account, &ShareAccount::id);
    if (place == places.end() || place->source != source) lost.insert(account);
  }
  return lost;
}

bool is_misplaced(const Vault& vault, const ShareRecord& record,
                  const std::vector<ShareAccount>& places) {
  if (!record.web)
    return !lost_sources(current_copy(vault, record).manifest.sources, places).empty();
  const WebPlacement& placement = record.placement;
  const std::set<AccountId> lost = lost_sources(placement.sources, places);
  return lost.size() > placement.parity ||
         (!placement.hosts.empty() && lost.contains(placement.hosts.front()));
}

}  // namespace strew
