#pragma once

#include "base/advice.h"

namespace strew::web {

/// Next steps as the page offers them. It names a command only where the page has no way.
Wording page_wording();

}  // namespace strew::web
