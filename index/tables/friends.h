#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/friend_record.h"
#include "index/index.h"

// The tables of friends, and of the places where shares are looked for. docs/sharing-records.md
// gives their keys and records.
namespace strew {

void put_friend(Index::Transaction& transaction, const FriendRecord& record);
/// Everyone who is or was a friend, ordered by id. Devices that added two people at once may have
/// given both one name.
std::vector<FriendRecord> friend_records(Index& index);

void remember(Index::Transaction& transaction, Remembered set, ByteView member);
void forget(Index::Transaction& transaction, Remembered set, ByteView member);
/// Ordered by their bytes.
std::vector<Bytes> members_of(Index& index, Remembered set);

void put_kept(Index::Transaction& transaction, const KeptRecord& record);
/// Those whose keys start with `prefix`, without the removals.
std::map<Bytes, Bytes> kept_records(Index& index, Kept table, ByteView prefix = {});

/// What a public share is posted under in the DHT, kept until that is withdrawn: `terms` is then
/// empty.
void put_posted_terms(Index::Transaction& transaction, const ShareId& share, ByteView terms);
std::map<ShareId, Bytes> posted_terms(Index& index);

}  // namespace strew
