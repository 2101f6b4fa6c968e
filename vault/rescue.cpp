#include "vault/rescue.h"

#include <algorithm>

#include "base/text.h"
#include "index/tables/forgetting.h"
#include "index/home/reuse.h"
#include "index/tables/tables.h"
#include "index/tables/verdicts.h"
#include "vault/chunk_source.h"
#include "vault/exposure.h"
#include "vault/lost_packs.h"
#include "vault/packer.h"
#include "vault/parts.h"
#include "vault/reserve.h"
#include "vault/usage.h"

namespace strew {
namespace {

/// The chunk's bytes from the reserve, a copy that was stored since, or what is left of its pack.
std::optional<Buffer> salvage(VaultParts& parts, Reserve& reserve, const LostPacks& lost,
                              const Chunk& chunk) {
  if (std::optional<Buffer> kept = reserve.find(chunk)) return kept;
  const std::optional<Chunk> twin = recall_chunk(*parts.home, chunk.hash);
  for (const Chunk& source : {twin && !lost.hold(parts.index, *twin) ? *twin : chunk, chunk}) {
    try {
      return open_chunk(parts, source,
                        fetch_sealed(parts, source.pack, source.offset, source.sealed_size));
    } catch (const Error& error) {
      if (error.fault() != Fault::corrupt && error.fault() != Fault::unreachable) throw;
      if (source.pack == chunk.pack) break;
    }
  }
  return std::nullopt;
}

/// The packs in use that are condemned, have condemned shards, or have lost their records.
std::set<PackId> doomed_packs(VaultParts& parts) {
  Index& index = parts.index;
  const auto is_condemned = [&](Subject subject, ByteView id) {
    return verdict_on(index, subject, id).value_or(Verdict()).condemns();
  };
  const auto is_stray = [&](const Shard& shard) {
    return is_condemned(Subject::shard, shard.id.view());
  };
  const ContentUses contents(index);
  std::set<PackId> doomed;
  for (const auto& [id, use] :
       pack_uses(index, [&](const ContentId& content) { return contents.of(content).live; })) {
    if (parts.spool.holds({.pack = id})) continue;
    index.reload();
    const std::optional<PackLayout> layout = find_pack(index, id);
    if (!layout || is_condemned(Subject::pack, id.view()) ||
        std::ranges::any_of(layout->shards, is_stray)) {
      doomed.insert(id);
    }
  }
  return doomed;
}

std::optional<Error> name_lost_files(VaultParts& parts) {
  constexpr size_t kMostNamed = 10;
  const std::shared_ptr<Connections> connections = parts.connections();
  const Audit found = audit(parts, *connections, connections->grid().reachable());
  CheckReport report;
  Exposure(parts, *connections, found).assess(report, 0);
  if (report.lost == 0) return std::nullopt;
  std::string names;
  for (size_t i = 0; i < std::min(kMostNamed, report.at_risk.size()); ++i) {
    names += (i == 0 ? "" : ", ") + quote(report.at_risk[i].path);
  }
  return Error(Fault::corrupt,
               "`gc` has not waited for this device, and data is gone that " +
                   count_of(report.lost, "version") + " needed: " + names +
                   (report.lost > kMostNamed ? " and others" : ""),
               "All else is delivered. `strew check` lists them; store them again.");
}

}  // namespace

void note_missing_packs(VaultParts& parts) {
  const std::shared_ptr<Connections> connections = parts.connections();
  Grid& grid = connections->grid();
  const Audit found = audit(parts, *connections, grid.reachable());
  const auto was_listed = [&](const Shard& shard) {
    const std::optional<size_t> position = grid.position_of(shard.account);
    return position && found.accounts.contains(*position);
  };
  std::set<PackId> missing;
  for (const PackGap& gap : found.gaps) {
    const size_t listed = std::ranges::count_if(gap.layout.shards, was_listed);
    if (listed < gap.layout.data_shards + gap.lacking.size()) missing.insert(gap.pack);
  }
  LostPacks::note(*parts.home, missing);
}

uint64_t rescue_chunks(VaultParts& parts) {
  const LostPacks lost(parts.index);
  if (lost.empty()) return 0;
  std::set<ContentId> harmed;
  parts.index.for_each(key_of(Table::contents), [&](ByteView key, const Cell& cell) {
    if (std::ranges::any_of(chunks_in(key, cell),
                            [&](const Chunk& chunk) { return lost.hold(parts.index, chunk); })) {
      harmed.insert(ContentId::from_bytes(key.substr(1, ContentId::kSize)));
    }
  });
  const ContentUses uses(parts.index);
  Reserve reserve(*parts.home);
  Packer packer(parts);
  std::map<ContentId, std::vector<Chunk>> healed;
  uint64_t rescued = 0;
  for (const ContentId& id : harmed) {
    if (!uses.of(id).live) continue;
    std::vector<Chunk> chunks = listed_chunks(parts.index, id);
    const uint64_t before = rescued;
    for (Chunk& chunk : chunks) {
      const auto bytes =
          lost.hold(parts.index, chunk) ? salvage(parts, reserve, lost, chunk) : std::nullopt;
      if (!bytes) continue;
      chunk = packer.store().store(bytes->view());
      ++rescued;
    }
    if (rescued > before) healed.emplace(id, std::move(chunks));
  }
  if (healed.empty()) return 0;
  packer.flush();
  Index::Transaction transaction(parts.index);
  for (const auto& [id, chunks] : healed) replace_chunks(transaction, id, chunks);
  transaction.commit();
  return rescued;
}

std::optional<Error> rescue_after_absence(VaultParts& parts) {
  note_missing_packs(parts);
  LostPacks::note(*parts.home, doomed_packs(parts));
  rescue_chunks(parts);
  return name_lost_files(parts);
}

}  // namespace strew
