#pragma once

#include <vector>

#include "index/tree/cell.h"
#include "index/tree/tree.h"

namespace strew {

struct NewTree {
  PageRef top;
  /// The bundles that were written for it.
  std::vector<BundleId> bundles;
};

/// The tree `top` joined with `changes`, which are in order and one to a key. Only pages that
/// change, and their ancestors, are written, each under a fresh key, into bundles that are durable
/// in the reader's folder on return. If no change wins, the result is `top` itself. Pages in the
/// bundles `leave` are written again in any case.
NewTree apply_changes(TreeReader& reader, const PageRef& top, const std::vector<CellView>& changes,
                      const std::set<BundleId>& leave = {});

}  // namespace strew
