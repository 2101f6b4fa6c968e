#pragma once

#include <vector>

#include "index/tables/entries.h"

// The table of conflict copies and forks that nobody has dealt with. It holds no name, so a shred
// need not look into it.
namespace strew {

struct Conflict {
  struct Side {
    static Side of(const FolderId& parent, const Version& version);

    /// Its version when the conflict was found, and the folder that this is in.
    VersionId version;
    FolderId parent;
    /// What it is: a file has a content, a folder has its id, and a symlink has neither.
    ContentId content;
    FolderId folder;
    DeviceId device;
  };

  /// The conflict copy, or one of a fork's two files.
  Side copy;
  /// A fork's other file. For a conflict copy, it has only the device whose version kept the name.
  Side other;

  bool is_fork() const { return !other.version.is_nil(); }
};

/// The value of its cell.
Bytes encode_conflict(const Conflict& conflict);
Conflict decode_conflict(const VersionId& copy, ByteView record);

/// `order` is that of the copy's version, so devices that find the same conflict write the same
/// cell.
void put_conflict(Index::Transaction& transaction, const Conflict& conflict, uint64_t order);
void remove_conflict(Index::Transaction& transaction, const VersionId& copy);
/// Whether the table has it, or has had it.
bool knows_conflict(Index& index, const VersionId& copy);
/// Visits them until `visit` returns false.
void for_each_conflict(Index& index, const std::function<bool(const Conflict&)>& visit);

}  // namespace strew
