#include "vault/audit.h"

#include <algorithm>

#include "index/heads/ballast.h"
#include "index/roots/keyring.h"
#include "index/heads/push.h"
#include "vault/parts.h"
#include "vault/rooms.h"

namespace strew {
namespace {

struct Holding {
  Listing objects;
  bool sound_part = false;
  bool sound_head = false;
  uint64_t used_bytes = 0;
};

Answers<Holding> list_accounts(Connections& connections, const std::vector<size_t>& positions,
                               const Keyring& ring, const std::vector<StatedTree>& stated) {
  Grid& grid = connections.grid();
  const Root& root = ring.newest();
  std::vector<Bytes> key_parts;
  for (const size_t position : grid.everyone()) {
    // While the root is being replaced, its parts are for that to give.
    key_parts.push_back(
        ring.roots.size() == 1 ? root.part_for(grid.member(position).id).value_or("") : "");
  }
  return ask(grid, positions, root.terms.threshold, Grid::Purpose::write,
             [key_parts, stated, id = root.terms.id, accounts = connections.accounts()](
                 size_t position, Account& account, const Call& call) {
               const std::vector<ObjectInfo> objects = account.list("", call);
               Listing listing;
               for (const ObjectInfo& object : objects) listing[object.name] = object.size;
               return Holding{
                   std::move(listing),
                   key_parts[position].empty() ||
                       holds_exactly(account, object_name(id), key_parts[position], call),
                   std::ranges::all_of(stated,
                                       [&](const StatedTree& tree) {
                                         return holds_exactly(account, tree.head.name.object_name(),
                                                              tree.head.object, call);
                                       }),
                   room_taken(parse_address(accounts[position].spec.url), objects)};
             });
}

Shortfall compare_copies(const Holding& holding, const AccountId& account, const Audit& audit,
                         const std::map<BundleId, uint64_t>& bundles) {
  Shortfall lack{holding.used_bytes};
  lack.lacks_part = !holding.sound_part;
  lack.lacks_ballast = !holds(holding.objects, std::string(kBallastName), kBallastSize);
  lack.lacks_head = !holding.sound_head;
  for (const StatedTree& tree : audit.stated)
    lack.bytes += lack.lacks_head ? tree.head.object.size() : 0;
  for (const auto& [id, size] : bundles) {
    const std::string name = object_name(id);
    const bool suspect =
        audit.suspects.contains(name) || audit.suspects.contains(copy_name(name, account));
    if (holds(holding.objects, name, size) && !suspect) continue;
    lack.bundles.insert(id);
    lack.bytes += size;
  }
  return lack;
}

void compare_pack(const PackId& pack, const PackLayout& layout, const Grid& grid,
                  const std::map<size_t, Holding>& holdings, Audit& audit) {
  PackGap gap{layout, {}, pack};
  int spare = -static_cast<int>(layout.data_shards);
  for (size_t i = 0; i < layout.shards.size(); ++i) {
    const std::optional<size_t> position = grid.position_of(layout.shards[i].account);
    if (!position || !holdings.contains(*position)) continue;
    const std::string name = object_name(layout.shards[i].id);
    if (holds(holdings.at(*position).objects, name, layout.shard_size()) &&
        !audit.suspects.contains(name)) {
      ++spare;
      continue;
    }
    gap.lacking.push_back(i);
    if (holds(holdings.at(*position).objects, name, layout.shard_size())) gap.garbled.push_back(i);
    ++audit.accounts[*position].shards;
    audit.accounts[*position].bytes += layout.shard_size();
  }
  audit.least_spare = std::min(spare, audit.least_spare.value_or(spare));
  if (!gap.lacking.empty()) audit.gaps.push_back(std::move(gap));
}

}  // namespace

Audit audit(VaultParts& parts, Connections& connections, const std::vector<size_t>& positions) {
  // What is expected is taken before the listings, so that nothing stored meanwhile seems lost.
  Index& index = parts.index;
  Audit audit;
  std::map<BundleId, uint64_t> bundles;
  index.with_refetch([&] {
    audit.stated = index.state().stated();
    bundles = index.bundles_of(audit.stated);
  });
  audit.suspects = suspects_of(*parts.home);
  std::vector<std::pair<PackId, PackLayout>> packs;
  for_each_pack(
      index, [&](const PackId& id, const PackLayout& layout) { packs.emplace_back(id, layout); });

  Grid& grid = connections.grid();
  const auto answers =
      list_accounts(connections, positions, Keyring::load(*parts.home), audit.stated);
  for (const auto& [position, error] : answers.errors) grid.note_failure(position, error);
  for (const auto& [position, holding] : answers.values) {
    audit.accounts[position] = compare_copies(holding, grid.member(position).id, audit, bundles);
  }
  for (const auto& [id, layout] : packs) compare_pack(id, layout, grid, answers.values, audit);
  return audit;
}

}  // namespace strew
