#include "vault/health/lost_files.h"

#include <algorithm>

#include "base/text.h"
#include "index/tables/tables.h"
#include "vault/core/known_damage.h"
#include "vault/names/slot.h"
#include "vault/names/whereabouts.h"

namespace strew {
namespace {

/// Empty once the content has been removed.
std::optional<Whereabouts> find_content(Index& index, const ContentId& id) {
  const std::vector<Chunk> chunks = listed_chunks(index, id);
  const auto first = std::ranges::find_if_not(chunks, &Chunk::is_hole);
  if (first == chunks.end()) return std::nullopt;
  std::set<NameKey> birthplaces;
  for_each_holder(index, {{first->pack, first->offset}},
                  [&](const ContentId& holder, const NameKey& place) {
                    if (holder == id) birthplaces.insert(place);
                  });
  Lineage lineage(index);
  return whereabouts_of(index, lineage, id, std::move(birthplaces));
}

std::optional<Error> describe_loss(Index& index, const ContentId& id) {
  const std::optional<Whereabouts> found = find_content(index, id);
  if (!found) return std::nullopt;
  const std::string what = (found->is_current ? "" : "an earlier version of ") +
                           quote(path_of(index, found->place).text());
  const std::vector<Index::Row> list = index.scan(key_of(Table::contents, id.view()), {}, 1);
  if (!list.empty() && index.is_in_journal(list[0].first)) {
    return Error(Fault::corrupt, what + " was damaged on this device before it was delivered",
                 "Store it again, restore an earlier version, or delete it.");
  }
  return Error(Fault::corrupt, what + " cannot be read, as its data is damaged or gone",
               Advice("Store it again if you have a copy, or shred it to give it up.")
                   .then(NextStep::repair));
}

}  // namespace

std::vector<AttentionItem> lost_files(Index& index) {
  const KnownDamage known = KnownDamage::load(index.home());
  std::vector<AttentionItem> items;
  for (const ContentId& id : known.contents) {
    if (const std::optional<Error> loss = describe_loss(index, id))
      items.push_back({AttentionKind::damage, id.hex(), *loss});
  }
  if (known.others > 0) {
    items.push_back(
        {AttentionKind::damage,
         "other files",
         {Fault::corrupt, count_of(known.others, "more file version") + " cannot be read",
          NextStep::check}});
  }
  return items;
}

}  // namespace strew
