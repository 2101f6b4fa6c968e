#pragma once

#include <map>
#include <set>

#include "index/tables/web_notes.h"
#include "vault/share/shared_folders.h"

// The copies of the viewer in `shared/` folders. The index keeps each version that a link was made
// with, so that any later strew can store the same bytes again.
namespace strew {

/// That of this program's viewer. It differs between vaults.
ViewerId present_viewer(const Vault& vault);
/// The address of its page at that source.
std::string viewer_page_at(const ShareSource& source, const ViewerId& viewer);

/// Fetches the viewer from each of `hosts` as a recipient would. Returns the hosts where that is
/// not what was stored, with what is wrong. One that gives no verdict is left out.
std::map<AccountId, Error> inspect_viewer(Vault& vault, const ViewerId& viewer,
                                          const std::vector<ShareAccount>& hosts);
/// Stores it on each of `hosts` that lacks it. Returns those from which recipients still would not
/// get it, and why.
std::map<AccountId, Error> provide_viewer(Vault& vault, const ViewerId& viewer,
                                          const std::vector<ShareAccount>& hosts);

/// The names of this vault's viewers' files in a folder. Both throw if it is out of reach.
std::set<std::string> viewer_files_in(const Vault& vault, SharedFolders& folder);
void remove_viewer_files(SharedFolders& folder, const std::set<std::string>& names);

}  // namespace strew
