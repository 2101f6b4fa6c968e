#pragma once

#include <set>

#include "index/index.h"
#include "index/version.h"

namespace strew {

/// The packs that this home has found beyond repair, in whole or in part, as of construction.
/// Nothing new may rely on them, so storing a file again really does. It is only a hint: a pack
/// that comes back is read as ever.
class LostPacks {
 public:
  /// A home that cannot be written is no error.
  static void note(Home& home, const PackId& pack);

  explicit LostPacks(Home& home);

  bool contains(const PackId& pack) const { return packs_.contains(pack); }
  /// Whether `version` is a file with a chunk in one of them.
  bool affect(Index& index, const Version& version) const;

 private:
  std::set<PackId> packs_;
};

}  // namespace strew
