#pragma once

#include <string>

#include "base/bytes.h"

namespace strew {

/// In lower-case hexadecimal. Only for protocols that prescribe MD5, such as HTTP's Digest login;
/// nothing stored relies on it. Any thread may call it.
std::string md5_hex(ByteView bytes);

}  // namespace strew
