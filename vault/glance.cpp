#include "vault/glance.h"

#include "vault/parts.h"

namespace strew {

Glance glance_at(const Vault& vault) {
  VaultParts& parts = vault.parts();
  const int64_t position = parts.index.journal_position();
  Glance glance{.revision = sha256(to_big_endian(position) + parts.index.state().encode())};
  const std::shared_ptr<Connections> connections = parts.connections();
  for (const size_t account : connections->grid().everyone()) {
    if (is_reachable(connections->grid().health(account))) continue;
    glance.away.push_back(connections->accounts()[account].spec.name);
  }
  return glance;
}

}  // namespace strew
