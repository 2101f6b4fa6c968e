#include "vault/names/forks.h"

#include <algorithm>
#include <set>

#include "index/tables/conflicts.h"
#include "vault/names/lineage.h"
#include "vault/names/slot.h"

namespace strew {
namespace {

Entry entry_of_node(const Lineage::Node& node) {
  return {node.place->folder, node.place->name, node.version};
}

/// Two devices may also have made unrelated files under one name.
bool have_common_past(Lineage& lineage, const Lineage::Node& a, const Lineage::Node& b) {
  const Lineage::Nodes past = lineage.past_of({&a});
  const std::set<const Lineage::Node*> of_a(past.begin(), past.end());
  return std::ranges::any_of(lineage.past_of({&b}),
                             [&of_a](const Lineage::Node* node) { return of_a.contains(node); });
}

}  // namespace

void note_forks_at(Index::Transaction& transaction, const NameKey& place) {
  const std::vector<Version> tips = tips_at(transaction.index(), place).versions;
  const auto may_be_departure = [](const Version& tip) {
    return tip.type == EntryType::deleted && !tip.placeholder && tip.folder.is_nil();
  };
  if (std::ranges::none_of(tips, may_be_departure)) return;
  Lineage lineage(transaction.index());
  Lineage::Nodes living;
  for (const Version& tip : tips) {
    const Lineage::Node* node = lineage.find(place, tip);
    if (node != nullptr && lineage.end_of(*node).is_live()) living.push_back(node);
  }
  // A fork is filed under the file that stayed, whose version is the same for every device.
  std::ranges::stable_partition(living, &Lineage::Node::is_live);
  for (auto one = living.begin(); one != living.end(); ++one) {
    const Lineage::Node& end = lineage.end_of(**one);
    const auto other = std::find_if(one + 1, living.end(), [&](const Lineage::Node* tip) {
      return *lineage.end_of(*tip).place != *end.place && have_common_past(lineage, **one, *tip);
    });
    if (other != living.end())
      note_fork(transaction, entry_of_node(end), entry_of_node(lineage.end_of(**other)));
  }
}

void note_fork(Index::Transaction& transaction, const Entry& one, const Entry& other) {
  if (knows_conflict(transaction.index(), one.version.id)) return;
  for (const Entry* side : {&one, &other})
    put_sighting(transaction, {side->parent, side->name}, side->version);
  put_conflict(transaction,
               {Conflict::Side::of(one.parent, one.version),
                Conflict::Side::of(other.parent, other.version)},
               one.version.order);
}

std::optional<Entry> present_entry_of(Index& index, const Path& path, const VersionId& version) {
  Lineage lineage(index);
  for (const NameKey& place : places_of(index, path, true)) {
    const std::optional<Version> stored = find_version(index, place, version);
    const Lineage::Node* node = stored ? lineage.find(place, *stored) : nullptr;
    if (node != nullptr && lineage.end_of(*node).is_live())
      return entry_of_node(lineage.end_of(*node));
  }
  return std::nullopt;
}

}  // namespace strew
