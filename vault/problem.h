#pragma once

#include "base/bytes.h"
#include "base/error.h"

namespace strew {

/// One entry of a tree that could not be done, while the others were. It has been warned about.
struct Problem {
  Bytes path;  ///< The local path.
  Error error;
};

}  // namespace strew
