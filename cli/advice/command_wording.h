#pragma once

#include "base/advice.h"

namespace strew::cli {

/// Next steps as commands and flags.
Wording command_wording();

}  // namespace strew::cli
