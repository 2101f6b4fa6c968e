#pragma once

#include <functional>
#include <vector>

#include "cloud/account.h"

namespace strew {

using Errand = std::function<void(const Call&)>;

/// Runs requests to one account that do not depend on each other, several at once, so that they
/// cost one round trip. Returns when all have ended. If any fails, it throws the failure of the
/// first in the list that does, having cancelled those after it.
void run_together(const std::vector<Errand>& errands, const Call& call);

}  // namespace strew
