#pragma once

#include <set>

#include "vault/api/path.h"
#include "vault/api/vault.h"
#include "vault/share/manifest.h"

namespace strew {

/// What a share of some path shows.
struct Selection {
  /// As in a manifest, without chunks. Empty unless the path holds a file or folder.
  std::vector<SharedEntry> entries;
  std::vector<Path> left_out;
};

/// Files with one of `dropped` are passed over. Throws Fault::invalid if there are too many.
Selection select_entries(const Vault& vault, const Path& path,
                         const std::set<ContentId>& dropped = {});

/// Where the entry with this number is, if the top one is at `top`.
Path path_of(const std::vector<SharedEntry>& entries, size_t number, const Path& top);

}  // namespace strew
