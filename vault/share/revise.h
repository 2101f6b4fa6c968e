#pragma once

#include "vault/share/copier.h"
#include "vault/share/selection.h"

// How a share moves on. What changes the index needs `lock_shares`, and does not commit.
namespace strew {

/// Notes where the files and folders of the shares for friends are now. Ends the shares of those
/// that were shredded, and returns them.
std::vector<Share> follow_subjects(Vault& vault);

/// Ends the links that have expired, and returns them.
std::vector<Share> end_expired_links(Vault& vault);

/// What a share for friends shall show, as its files are now.
CopyOrder order_from_files(const Vault& vault, const ShareRecord& record,
                           const Doomed& doomed = {});
/// What any share shall show when it is made anew: its files if it follows them, or what it shows.
CopyOrder order_as_shown(const Vault& vault, const ShareRecord& record);
/// Whether its current revision is another than that order would make, or needs a successor.
bool is_due(const ShareRecord& record, const CopyOrder& order);

/// Makes `copy`, which lies in `folders`, the share's revision, and notes the debts of that.
void record_copy(Index::Transaction& transaction, const Vault& vault, const ShareRecord& record,
                 const ShareCopy& copy, const SharedFolders& folders);
/// Gives the share a new revision and ticket. The earlier ones stay where they are.
void revise_share(Vault& vault, const ShareRecord& record, CopyOrder order);

}  // namespace strew
