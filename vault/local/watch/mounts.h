#pragma once

#include <filesystem>
#include <set>

#include "base/os/mount_table.h"
#include "vault/local/put_focus.h"

namespace strew {

/// The mount points below a folder. A folder watch tells of an unmount only once nothing else holds
/// the file system, and never of a mount. For one thread.
class MountsBelow {
 public:
  /// `folder` is canonical.
  explicit MountsBelow(std::filesystem::path folder);

  /// See MountTable.
  pollfd changes() const { return table_.changes(); }

  struct Difference {
    std::vector<Names> mounted;
    std::vector<Names> unmounted;
  };
  /// Since the last call.
  Difference look_again();

 private:
  std::set<Names> read_table() const;

  const std::filesystem::path folder_;
  const os::MountTable table_;
  std::set<Names> known_;
};

/// Empty unless `path` is `folder` or lies below it, judging by their text.
std::optional<Names> names_from(const std::filesystem::path& folder,
                                const std::filesystem::path& path);

}  // namespace strew
