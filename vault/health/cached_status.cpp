#include "vault/api/status.h"
#include "vault/core/vault_core.h"

namespace strew {

CachedStatus cached_status(const Vault& vault) {
  VaultCore& core = core_of(vault);
  const int64_t position = core.index.journal_position();
  const IndexState state = core.index.state();
  RecordWriter top;
  state.snapshot.top.write(top);
  CachedStatus cached{.revision = sha256(to_big_endian(position) + state.encode()),
                      .committed = sha256(top.finish())};
  const std::shared_ptr<Connections> connections = core.connections();
  for (const size_t account : connections->pool().everyone()) {
    const AccountRecord& record = connections->accounts()[account];
    if (is_reachable(connections->pool().health(account))) {
      cached.reachable.insert(record.id);
    } else {
      cached.away.push_back(record.spec.name);
    }
  }
  return cached;
}

}  // namespace strew
