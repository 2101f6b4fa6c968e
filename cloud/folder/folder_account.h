#pragma once

#include <filesystem>
#include <memory>

#include "cloud/account.h"

namespace strew {

/// Which of the machine's users may read the objects.
enum class Readers { owner, everyone };

/// Keeps each object as a file under `root`, and replaces it atomically.
///
/// An unmounted drive leaves an empty folder or none. So without the marker no sub-folder is
/// created, and nothing in one is called missing: both are Fault::unreachable.
std::shared_ptr<Account> open_folder_account(const std::filesystem::path& root,
                                             Readers readers = Readers::owner);

}  // namespace strew
