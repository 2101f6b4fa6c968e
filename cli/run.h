#pragma once

#include <string>
#include <vector>

#include "cli/exit.h"

namespace strew::cli {

/// The whole program, given its arguments without its own name. It takes over the process's
/// signals, limits and standard streams, so call it once, before any thread starts. All output is
/// written on return.
Exit run(const std::vector<std::string>& arguments);

}  // namespace strew::cli
