#pragma once

#include "base/id.h"

namespace strew {

/// Of Ed25519; see signature.h.
using PublicKey = Id<struct PublicKeyTag, 32>;

}  // namespace strew
