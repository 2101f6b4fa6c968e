#pragma once

#include <optional>
#include <set>

#include "vault/names/lineage.h"

namespace strew {

struct Whereabouts {
  NameKey place;
  /// If not, the content is an earlier version of the file that is there, or was deleted there.
  bool is_current = false;
};

/// Where a user finds a content that was stored at one of `places`. Empty if no version has it. It
/// trims `lineage`.
std::optional<Whereabouts> whereabouts_of(Index& index, Lineage& lineage, const ContentId& content,
                                          std::set<NameKey> places);

}  // namespace strew
