#pragma once

#include "vault/share/records.h"
#include "vault/share/shared_folders.h"

namespace strew {

struct CopyOrder {
  /// What the copy shall show. Their chunks are ignored.
  std::vector<SharedEntry> entries;
  /// Leaves no byte of the files that the share no longer shows, by copying again what shares a
  /// pack with them.
  bool purge = false;
  /// The earlier revisions show something that was taken back, and do not wait for an announcement.
  bool revokes = false;
  /// A direct share becomes a copy. Otherwise it stays direct.
  bool ends_direct = false;
  /// For the first revision of a direct share; see `NewShare`.
  std::vector<std::string> own_node;
  /// For a link for browsers; see WebPlacement.
  std::vector<AccountId> hosts;
  std::function<void(const Path& file, ByteView bytes)> observe;
  std::function<bool(ByteView start)> pick;
  Operation operation;
};

/// Stores the share's next revision in `folders`, its manifest last, and records nothing. It keeps
/// the packs of the current revision that are sound and well used, and copies what they lack. After
/// a failure it removes what it has stored. For a share that stays direct it stores nothing.
ShareCopy make_copy(Vault& vault, SharedFolders& folders, const ShareRecord& record,
                    CopyOrder order);

/// A file's chunks in the vault. Empty if the vault no longer has them.
std::optional<std::vector<Chunk>> chunks_in_vault(const Vault& vault, const SharedEntry& file);

}  // namespace strew
