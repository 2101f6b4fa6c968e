#pragma once

#include "base/file.h"

namespace strew::os {

/// Wakes a thread that waits for it, alone or in poll(2). Any thread may call it.
class Wakeup {
 public:
  /// Throws if the process has no descriptor left.
  Wakeup();

  /// Safe in a signal handler.
  void signal() const;
  /// Readable from a `signal` until the next `wait`.
  int descriptor() const { return counter_.descriptor(); }
  /// Waits for a signal, and takes all that have come.
  void wait() const;

 private:
  File counter_;
};

}  // namespace strew::os
