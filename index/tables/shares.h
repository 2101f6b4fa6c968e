#pragma once

#include <map>
#include <set>

#include "crypto/hash.h"
#include "index/index.h"

// The tables of shares. Their values are records of the layer above.
namespace strew {

/// A share's cells, merged.
struct ShareCells {
  ShareId id;
  /// Empty once it has ended, which nothing undoes.
  Bytes terms;
  std::set<Bytes> recipients;
  /// Changes whenever a recipient is removed, on any device.
  Digest removals;
  /// By name. There are several if devices wrote at once, and the last is the one that counts.
  std::map<Bytes, Bytes> revisions;
};

/// Those whose ids begin with `start`, and those that have ended too.
std::vector<ShareCells> all_share_cells(Index& index, ByteView start = {});
std::optional<ShareCells> find_share_cells(Index& index, const ShareId& id);

void put_share_terms(Index::Transaction& transaction, const ShareId& id, Bytes terms);
void put_recipient(Index::Transaction& transaction, const ShareId& id, ByteView recipient);
void drop_recipient(Index::Transaction& transaction, const ShareId& id, ByteView recipient);

/// The names of a share's revisions have one length. `details` may be of any size.
void put_revision(Index::Transaction& transaction, const ShareId& id, ByteView name, Bytes summary,
                  ByteView details);
Bytes revision_details(Index& index, const ShareId& id, ByteView name);
void drop_revision(Index::Transaction& transaction, const ShareId& id, ByteView name);

/// Ends the share, and drops all else that the index holds of it.
void drop_share(Index::Transaction& transaction, const ShareId& id);

}  // namespace strew
