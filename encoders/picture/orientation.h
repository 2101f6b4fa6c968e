#pragma once

#include "base/bytes.h"

// EXIF's orientation, from 1 to 8. It is 1, upright, if the file states none that can be read.
namespace strew {

int jpeg_orientation(ByteView file);
int png_orientation(ByteView file);

}  // namespace strew
