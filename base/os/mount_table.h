#pragma once

#include <poll.h>

#include <filesystem>
#include <vector>

#include "base/file.h"

namespace strew::os {

/// The places where file systems are mounted. For one thread.
class MountTable {
 public:
  MountTable();

  /// For poll(2). It fires once when anything has been mounted or unmounted anywhere.
  pollfd changes() const { return {table_.descriptor(), POLLPRI}; }
  std::vector<std::filesystem::path> mount_points() const;

 private:
  File table_;
};

}  // namespace strew::os
