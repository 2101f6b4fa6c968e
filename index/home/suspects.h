#pragma once

#include <set>
#include <string>

#include "index/home/home.h"

// The names of objects that a read found damaged. A listing cannot show that, so the home
// remembers them until they have been stored again.
namespace strew {

using ObjectNames = std::set<std::string>;

/// The suspect for one account's copy of an object that all hold. Its plain name means any copy.
inline std::string copy_name(const std::string& object, const AccountId& account) {
  return object + "@" + account.hex();
}

ObjectNames suspects_of(Home& home);
void add_suspects(Home& home, const ObjectNames& names);
void clear_suspects(Home& home, const ObjectNames& names);

}  // namespace strew
