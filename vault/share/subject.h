#pragma once

#include "index/tables/entries.h"
#include "vault/api/path.h"
#include "vault/api/types.h"

// Which file or folder a share is of, whatever has become of its name.
namespace strew {

/// Where a share's file or folder was last seen.
struct Anchor {
  /// The numbers are stored. One for `nothing` never finds anything.
  enum class Type : uint8_t { nothing = 0, file = 1, folder = 2 };

  Type type = Type::nothing;
  /// Of a file, its folder and name. Of a folder, only its own id.
  NameKey place;
  /// Of a file, one of its versions there. Of a folder, its last `Remaking` before it was shared.
  VersionId version;
  /// A file that was seen to be gone is not in the middle of being saved.
  bool was_gone = false;
  /// Of a folder that was seen to be gone, its last version before that.
  VersionId last_seen;

  bool operator==(const Anchor&) const = default;
};

/// What a share is of, as it is now.
struct Traced {
  /// To start from next time.
  Anchor anchor;
  /// Where it is, or was when it was deleted. Empty if that is not known.
  std::optional<Path> path;
  /// Empty while it is deleted, even if something else has taken its name.
  std::optional<Entry> entry;
  bool is_shredded = false;
};

Anchor anchor_for(Index& index, const Entry& entry);
/// For a share that was made without an anchor, and so went by its path until now.
Anchor anchor_from_path(Index& index, const Path& path, Timestamp shared, bool is_absent);

/// Follows moves, restores and the ways in which editors save.
Traced trace(Index& index, const Anchor& anchor);

/// Whether `inner` is `outer` or lies below it, in any Unicode composition.
bool lies_in(const Path& inner, const Path& outer);

}  // namespace strew
