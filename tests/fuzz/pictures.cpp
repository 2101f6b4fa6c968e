#include "encoders/carrier/carrier.h"
#include "encoders/picture/orientation.h"
#include "overlay/search/sketch.h"
#include "target.h"

namespace strew::test {

Target picture() {
  const Bytes exif("Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0", 28);
  const Bytes jpeg = pack_carrier(CarrierKind::jpeg, PartLabel::of(""), "");
  return {{pack_carrier(CarrierKind::png, PartLabel::of(""), ""), jpeg,
           Bytes(jpeg).insert(2, Bytes("\xff\xe1\0\x1e", 4) + exif)},
          [](ByteView in) {
            for (const int orientation : {jpeg_orientation(in), png_orientation(in)}) {
              require(orientation >= 1 && orientation <= 8);
            }
            const dht::Sketch sketch(dht::PictureHash::of(in));
            require(sketch.is_of_picture() && sketch.likeness(sketch.outline()) == 1);
          }};
}

}  // namespace strew::test
