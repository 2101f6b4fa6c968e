#pragma once

#include <optional>
#include <string>

#include "cloud/address/address.h"

// Which addresses may have `read=auto`.
namespace strew {

/// A folder on a Nextcloud or ownCloud server.
struct OcsFolder {
  /// Where the server is installed: "" or a path like "/nextcloud".
  std::string root;
  /// Among the user's files, like "/strew/shared".
  std::string path;
};

/// Empty unless the WebDAV `path` is that of a folder among a user's files on such a server.
std::optional<OcsFolder> ocs_folder_at(std::string_view path);

/// Throws Fault::invalid, saying what to do instead, unless strew knows how to ask a provider of
/// this kind for read access to the account's shared folder alone.
void check_auto_read(const Address& account);

}  // namespace strew
