#pragma once

#include <stop_token>

#include "base/error.h"

namespace strew {

/// For the places at which long work can end without harm.
inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Error(Fault::cancelled, "the work was cancelled");
}

}  // namespace strew
