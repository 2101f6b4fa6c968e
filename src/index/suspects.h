#pragma once

#include <set>
#include <string>

#include "index/home.h"

// The names of objects that a read found damaged. A listing cannot show that, so the home
// remembers them until they have been stored again.
namespace strew {

using ObjectNames = std::set<std::string>;

ObjectNames suspects_of(Home& home);
void add_suspects(Home& home, const ObjectNames& names);
void clear_suspects(Home& home, const ObjectNames& names);

}  // namespace strew
