#include "inks.h"

#include <cstdlib>

#include "encoders/picture/jpeg_session.h"

namespace strew::test {

Bytes jpeg_in_inks(uint32_t width, ByteView grey, Inks inks) {
  Bytes samples;
  for (size_t at = 0; at < grey.size(); ++at) {
    samples += at % width < width / 2 ? Bytes(3, '\xff') + grey[at] : Bytes(3, grey[at]) + '\xff';
  }
  if (inks == Inks::plain) {
    for (char& sample : samples) sample = static_cast<char>(~sample);
  }
  unsigned char* file = nullptr;
  unsigned long size = 0;
  JpegSession<jpeg_compress_struct> session;
  jpeg_compress_struct& codec = session.codec;
  session.call.run([&] {
    jpeg_create_compress(&codec);
    jpeg_mem_dest(&codec, &file, &size);
    codec.image_width = width;
    codec.image_height = grey.size() / width;
    codec.input_components = 4;
    codec.in_color_space = JCS_CMYK;
    jpeg_set_defaults(&codec);
    if (inks == Inks::adobe_ycck) jpeg_set_colorspace(&codec, JCS_YCCK);
    if (inks == Inks::plain) codec.write_Adobe_marker = FALSE;
    jpeg_start_compress(&codec, TRUE);
    for (size_t y = 0; y < codec.image_height; ++y) {
      uint8_t* row = as_u8(samples.data()) + y * width * 4;
      jpeg_write_scanlines(&codec, &row, 1);
    }
    jpeg_finish_compress(&codec);
  });
  Bytes result(reinterpret_cast<char*>(file), size);
  std::free(file);
  return result;
}

}  // namespace strew::test
