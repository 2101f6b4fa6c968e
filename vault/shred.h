#pragma once

#include <string>
#include <vector>

#include "vault/devices.h"
#include "vault/edit.h"
#include "vault/keys.h"
#include "vault/path.h"

namespace strew {

struct ShredPlan {
  /// Names whose history goes, and their versions that hold something.
  uint64_t files = 0;
  uint64_t versions = 0;
  uint64_t bytes = 0;
  /// Files outside the target whose current version came from it by a move. They are spared.
  std::vector<Path> spared;
  /// Other files, current or in history, that hold some of the same chunks, and keep them readable.
  std::vector<Path> copies;
  /// The other devices. Each can read the target until it has synced.
  std::vector<Device> devices;
  /// The names of the shares that will end or lose files. Only `plan_shred` fills it in.
  std::vector<std::string> shares;
};

/// What `shred` would do. `path` may be deleted already. Throws Fault::missing if it has no
/// history, and Fault::conflict for a folder unless recursive.
ShredPlan plan_shred(const Vault& vault, const Path& path, Depth depth);

struct ShredResult {
  ShredPlan done;
  /// The names of the shares that were ended or lost files.
  std::vector<std::string> shares;
  /// With a key file: where it is. Whatever finishes the shred gives it a new secret, and warns.
  std::string key_file;
  Pending pending;
};

/// Destroys the keys of every version that `path` has had, wherever those went, ends their shares,
/// commits, and replaces the root. The names are gone at once, even if that is pending. `gc` frees
/// the space.
ShredResult shred(Vault& vault, const Path& path, Depth depth);

/// Ends the shares of shredded files that were made while the shred was, or on a device that had
/// not seen it. If there were any it returns true, and the next commit replaces the root again.
bool end_shredded_shares(Vault& vault);

}  // namespace strew
