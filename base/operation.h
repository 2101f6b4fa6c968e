#pragma once

#include <stop_token>

#include "base/error.h"
#include "base/reporter.h"

namespace strew {

/// One call of long work: who hears of it, and how to end it early. Calls that run side by side
/// each have their own.
struct Operation {
  /// Gets the call's progress and its own warnings. It must outlive the call. If null, the reporter
  /// of the vault or share gets them.
  Reporter* reporter = nullptr;
  /// Unless a function says otherwise, it then throws Fault::cancelled at the next point at which
  /// that does no harm.
  std::stop_token stop;

  Reporter& reporter_or(Reporter& usual) const { return reporter != nullptr ? *reporter : usual; }
};

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Error(Fault::cancelled, "the work was cancelled");
}

}  // namespace strew
