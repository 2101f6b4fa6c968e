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
enum class Remembered : char { networks = 'n', synced_folders = 'f' };

}  // namespace strew
