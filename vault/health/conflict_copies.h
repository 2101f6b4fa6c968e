#pragma once

#include <vector>

#include "index/index.h"
#include "vault/api/attention.h"

// A conflict is settled once its copy, or one of a fork's files, is renamed, moved or deleted.
namespace strew {

/// The first few that are not settled, and an item for the rest.
std::vector<AttentionItem> unsettled_conflicts(Index& index);

/// Finds the first release's copies, which costs a search of all names once in a home's life. It
/// changes only the home.
void review_conflicts(Index& index);

/// Takes those that are settled out of the index. It does not commit.
void forget_settled_conflicts(Index& index);

}  // namespace strew
