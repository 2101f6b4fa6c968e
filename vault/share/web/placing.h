#pragma once

#include "base/reporter.h"
#include "vault/share/shared_folders.h"
#include "vault/share/web/terms.h"

// Choosing the accounts for the copy of a link for browsers.
namespace strew {

struct CopyPlaces {
  std::vector<ShareAccount> places;
  /// As SharedFolders takes it.
  std::optional<size_t> parity;
  /// See WebPlacement.
  std::vector<AccountId> hosts;
};

/// Tries the accounts, takes as many as one viewer can read, and stores the viewer where it is
/// needed. Throws Fault::conflict, with each account's reason, if none will do.
CopyPlaces prepare_web_places(Vault& vault, const WebTerms& terms, Reporter& reporter);
/// The same for a new link, whose `terms` it completes. If no account can serve a page and the home
/// has an address of its own, the link is for that.
CopyPlaces prepare_first_web_places(Vault& vault, WebTerms& terms, Reporter& reporter);

}  // namespace strew
