#pragma once

#include <map>
#include <optional>
#include <vector>

#include "index/index.h"
#include "index/tables/settings.h"
#include "scheduler/account_pool.h"
#include "scheduler/placement.h"

// How much room the accounts have for shards. Sizes are as an account counts them, after any
// carrier.
namespace strew {

struct AccountRoom {
  std::optional<uint64_t> quota;
  std::optional<uint64_t> service_free;
  std::optional<uint64_t> max_object;
  uint64_t used = 0;
  /// What both limits leave for shards, after some is set aside for the index, and after sharing
  /// with other accounts on the same disk.
  Room room;
};

/// What the objects of an account's listing take there together.
uint64_t room_taken(const Address& address, const std::vector<ObjectInfo>& objects);

/// What a quota leaves for shards on an account that holds `used` bytes.
uint64_t room_under_quota(uint64_t quota, uint64_t used);

enum class Inquiry {
  /// Goes by the index and the home's notes, and asks only where those leave doubt.
  brief,
  /// Asks every service for its room.
  unlisted,
  /// Also lists the accounts that have a quota.
  thorough,
};

/// The rooms of `accounts`, which are those of `pool`, in its order. For one that is away or does
/// not answer, the notes stand in. `listed` has what accounts hold that were listed just now.
/// What it learns is noted in the home.
std::vector<AccountRoom> find_rooms(Index& index, AccountPool& pool,
                                    const std::vector<AccountRecord>& accounts, Inquiry inquiry,
                                    const std::map<size_t, uint64_t>& listed = {});

}  // namespace strew
