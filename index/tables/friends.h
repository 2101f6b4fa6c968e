#pragma once

#include <map>
#include <string>
#include <vector>

#include "index/index.h"

// The tables of friends, and of the places where shares are looked for. docs/sharing-records.md
// gives their keys and records.
namespace strew {

/// A person's public keys: Ed25519, then X25519.
using PersonId = Id<struct PersonTag, 64>;
using ShareId = Id<struct ShareTag>;

struct FriendRecord {
  PersonId id;
  /// Empty for someone who was removed.
  std::string name;
};

void put_friend(Index::Transaction& transaction, const FriendRecord& record);
/// Everyone who is or was a friend, ordered by id. Devices that added two people at once may have
/// given both one name.
std::vector<FriendRecord> friend_records(Index& index);

/// A set of texts. The letters are stored.
enum class Remembered : char { networks = 'n', synced_folders = 'f' };

void remember(Index::Transaction& transaction, Remembered set, ByteView member);
void forget(Index::Transaction& transaction, Remembered set, ByteView member);
/// Ordered by their bytes.
std::vector<Bytes> members_of(Index& index, Remembered set);

/// What a public share is posted under in the DHT, kept until that is withdrawn: `terms` is then
/// empty.
void put_posted_terms(Index::Transaction& transaction, const ShareId& share, ByteView terms);
std::map<ShareId, Bytes> posted_terms(Index& index);

}  // namespace strew
