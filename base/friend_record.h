#pragma once

#include <string>

#include "base/id.h"

// What a vault's index keeps for the layers that deal with friends.

namespace strew {

struct FriendRecord {
  PersonId id;
  /// Empty for someone who was removed.
  std::string name;
};

/// A set of texts. The letters are stored.
enum class Remembered : char { blocked = 'b', networks = 'n', synced_folders = 'f' };

/// A table of records by key. The letters are stored, and differ from those of Remembered.
enum class Kept : char { claims = 'c', invitations = 'i', places = 'l', told = 't' };

struct KeptRecord {
  Kept table;
  Bytes key;
  /// Empty for a removal.
  Bytes value;
};

/// The object in `shared/` that holds a mailbox.
using MailboxName = ShardId;

}  // namespace strew
