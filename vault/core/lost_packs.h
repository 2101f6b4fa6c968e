#pragma once

#include <set>

#include "base/version.h"
#include "index/tables/contents.h"

namespace strew {

/// The packs that this home, or a check anywhere, has found beyond repair, as of construction.
/// Nothing new may rely on them, so storing a file again really does. It is only a hint: a pack
/// that comes back is read as ever.
class LostPacks {
 public:
  /// A home that cannot be written is no error.
  static void note(Home& home, const std::set<PackId>& found);
  static void note(Home& home, const PackId& pack) { note(home, std::set{pack}); }
  /// Tells the other devices, in place of what they were last told. The home forgets those that
  /// have come back since.
  static void publish(Index::Transaction& transaction, const std::set<PackId>& packs);
  static std::set<PackId> published(Index& index);

  explicit LostPacks(Index& index);

  bool empty() const { return packs_.empty(); }
  /// Whether the chunk lies in one of them now.
  bool hold(Index& index, const Chunk& chunk) const;
  bool contains(const PackId& pack) const { return packs_.contains(pack); }
  /// Whether `version` is a file with a chunk in one of them.
  bool affect(Index& index, const Version& version) const;

 private:
  std::set<PackId> packs_;
};

}  // namespace strew
