#include "encoders/carrier/cover.h"

#include "encoders/carrier/jpeg_blocks.h"
#include "encoders/carrier/png_pixels.h"

namespace strew {

std::optional<CarrierKind> picture_kind_of(ByteView start) {
  if (start.starts_with(kPngSignature)) return CarrierKind::png;
  if (start.starts_with("\xFF\xD8\xFF")) return CarrierKind::jpeg;
  return std::nullopt;
}

std::unique_ptr<Cover> open_cover(CarrierKind kind, ByteView file, uint64_t most) {
  return kind == CarrierKind::png ? open_png_cover(file, most) : open_jpeg_cover(file, most);
}

}  // namespace strew
