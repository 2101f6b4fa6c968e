#pragma once

#include <functional>
#include <vector>

#include "index/tables/conflicts.h"

// The first release made conflict copies without noting them in the index. A home finds those by
// their names: by one search of all names, and from then on among what merges bring.
namespace strew {

/// Those that this home has found, and that the index's own table lacks.
std::vector<Conflict> older_conflicts(Index& index);

/// For the cells that a merge brings. Call it inside a transaction of the home's database.
void notice_older_conflicts(Home& home, const Cells& arrived);

/// Searches all names unless this home has done so, and forgets the copies that are settled. A full
/// home is no error.
void review_older_conflicts(Index& index, const std::function<bool(const Conflict&)>& is_settled);

}  // namespace strew
