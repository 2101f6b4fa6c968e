#pragma once

#include <string>

#include "cloud/account.h"

namespace strew {

/// An object that holds room for the index, so that an account full of shards still takes commits.
inline constexpr std::string_view kBallastName = "ballast";
inline constexpr size_t kBallastSize = 256 * kKiB;

void put_ballast(Account& account, const Call& call);

/// Stores an object that a commit needs. If the account is full, the ballast makes way.
void put_essential(Account& account, const std::string& name, ByteView bytes, const Call& call);

}  // namespace strew
