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

/// What came of fetching the viewer from each host as a recipient would.
struct ViewerFindings {
  /// Where that was not what was stored, with what was wrong.
  std::map<AccountId, Error> flaws;
  /// Those of them that were not mended, and why.
  std::map<AccountId, Error> unmended;
  /// Those that gave no verdict.
  std::map<AccountId, Error> silent;
  uint64_t stored_bytes = 0;
};

/// The home notes the findings, here and in the next.
ViewerFindings inspect_viewer(Vault& vault, const ViewerId& viewer,
                              const std::vector<ShareAccount>& hosts);
/// Also stores it where it is missing or changed, and warns of that. A missing one is worth a
/// warning only if it `is_expected`.
ViewerFindings provide_viewer(Vault& vault, const ViewerId& viewer,
                              const std::vector<ShareAccount>& hosts, bool is_expected);

/// The names of this vault's viewers' files in a folder. Both throw if it is out of reach.
std::set<std::string> viewer_files_in(const Vault& vault, SharedFolders& folder);
void remove_viewer_files(SharedFolders& folder, const std::set<std::string>& names);

}  // namespace strew
