#pragma once

#include <optional>
#include <set>

#include "index/index.h"

// What the index keeps about links for browsers, and keeps after they have ended.
namespace strew {

using ViewerId = Id<struct ViewerTag>;

/// The two files of one version of the viewer.
struct ViewerFiles {
  Bytes page;
  Bytes worker;
};

void put_viewer(Index::Transaction& transaction, const ViewerId& id, const ViewerFiles& files);
std::optional<ViewerFiles> find_viewer(Index& index, const ViewerId& id);
std::set<ViewerId> all_viewers(Index& index);

/// For a share whose copy also lies on accounts that have no read access.
void put_unread_copy(Index::Transaction& transaction, const ShareId& share);
std::set<ShareId> unread_copies(Index& index);

}  // namespace strew
