#pragma once

#include <chrono>

namespace strew {

/// How long to wait for an account that moves no bytes.
struct Timeouts {
  /// Before a read turns to parity.
  std::chrono::milliseconds hedge{1500};
  /// Before a question goes on without it, once enough others have answered.
  std::chrono::milliseconds straggler{2000};
  /// Before a write goes on without it, once enough others have taken theirs.
  std::chrono::milliseconds write{15'000};
  /// Before giving up although nothing else will do.
  std::chrono::milliseconds last{60'000};
};

}  // namespace strew
