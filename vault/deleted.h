#pragma once

#include <vector>

#include "vault/edit.h"

namespace strew {

/// A name that holds nothing now, and that `restore` can bring back.
struct Deleted {
  Path path;
  /// What it held last.
  Version last;
  Timestamp time;
};

/// What was deleted in the folder that is, or was, at `path`; the latest first. A deleted folder
/// stands for all that it held. A file that was only moved to another of the searched folders is
/// left out. Touches only the home, and throws as `get_entry` does.
std::vector<Deleted> list_deleted(const Vault& vault, const Path& path, Depth depth);

}  // namespace strew
