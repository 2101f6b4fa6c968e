#pragma once

#include "base/error.h"

namespace strew::cli {

/// The process's exit status.
enum class Exit {
  done = 0,
  failed = 1,
  usage = 2,
  /// Done, but something was skipped, or the vault is degraded.
  incomplete = 3,
  wrong_passphrase = 4,
};

inline Exit exit_for(Fault fault) {
  if (fault == Fault::invalid) return Exit::usage;
  return fault == Fault::wrong_passphrase ? Exit::wrong_passphrase : Exit::failed;
}

}  // namespace strew::cli
