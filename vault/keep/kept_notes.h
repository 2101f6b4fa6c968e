#pragma once

#include "base/version.h"
#include "index/home/home.h"

namespace strew {

/// What the home knows of where the vault's entries were kept from. A note is only a keyed hash of
/// two ids, so it tells nothing once the vault has forgotten one of them. Without a note a file
/// must be fetched to be compared, since a share need not state the hashes of its bytes.
/// Noting is a part of the open transaction.
class KeptNotes {
 public:
  /// `home` must outlive it.
  explicit KeptNotes(Home& home) : home_(home) {}

  /// That a content of the vault has the bytes of a share's.
  void note_copy(const ContentId& shared, const ContentId& own) const;
  bool is_copy(const ContentId& shared, const ContentId& own) const;

  /// That a folder of the vault was made for a share.
  void note_made(const ShareId& share, const VersionId& folder) const;
  bool was_made(const ShareId& share, const VersionId& folder) const;

 private:
  Digest lookup(std::string_view kind, ByteView theirs, ByteView own) const;
  void add(const Digest& lookup) const;
  bool has(const Digest& lookup) const;

  Home& home_;
};

}  // namespace strew
