#include "vault/names/whereabouts.h"

#include "index/tables/forgetting.h"
#include "vault/names/slot.h"

namespace strew {

std::optional<Whereabouts> whereabouts_of(Index& index, Lineage& lineage, const ContentId& content,
                                          std::set<NameKey> places) {
  for (const auto& [version, place] : sightings_of(index, content)) places.insert(place);
  for (const NameKey& place : places) {
    const Slot slot = Slot::at(index, place);
    if (slot.current() != nullptr && slot.current()->content == content)
      return Whereabouts{place, true};
  }
  lineage.trim();
  std::optional<Whereabouts> found;
  for (const NameKey& place : places) {
    for (const Lineage::Node& node : lineage.at(place)) {
      if (node.version.content != content) continue;
      const Lineage::Node& end = lineage.end_of(node);
      if (end.is_live()) return Whereabouts{*end.place};
      if (!found) found = Whereabouts{*end.place};
    }
  }
  return found;
}

}  // namespace strew
