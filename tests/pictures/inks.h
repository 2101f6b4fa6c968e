#pragma once

#include "base/bytes.h"

namespace strew::test {

enum class Inks { plain, adobe, adobe_ycck };

/// A CMYK picture, which cjpeg cannot make. Its left half is printed in black, and the rest in the
/// three colours.
Bytes jpeg_in_inks(uint32_t width, ByteView grey, Inks inks);

}  // namespace strew::test
