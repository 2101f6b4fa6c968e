#pragma once

// jpeglib.h needs FILE before it.
// clang-format off
#include <cstdio>
#include <jpeglib.h>
// clang-format on

#include "encoders/picture/library_call.h"

namespace strew {

/// A scan may take a few bytes and yet pass over the whole picture. Encoders write about ten.
inline constexpr int kMostScans = 100;

inline LibraryCall& call_of(j_common_ptr jpeg) {
  return *static_cast<LibraryCall*>(jpeg->client_data);
}

[[noreturn]] inline void on_jpeg_error(j_common_ptr jpeg) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  jpeg->err->format_message(jpeg, message.data());
  call_of(jpeg).fail(message.data());
}

/// After a warning libjpeg would go on with made-up data.
inline void on_jpeg_message(j_common_ptr jpeg, int level) {
  if (level < 0) on_jpeg_error(jpeg);
}

inline void on_jpeg_progress(j_common_ptr jpeg) {
  if (reinterpret_cast<j_decompress_ptr>(jpeg)->input_scan_number > kMostScans) {
    call_of(jpeg).fail("it has too many scans");
  }
}

/// libjpeg's state for reading or writing one file.
template <typename Codec>
struct JpegSession {
  JpegSession() {
    codec.err = jpeg_std_error(&errors);
    codec.client_data = &call;
    errors.error_exit = on_jpeg_error;
    errors.emit_message = on_jpeg_message;
  }
  ~JpegSession() { jpeg_destroy(common()); }
  JpegSession(const JpegSession&) = delete;
  JpegSession& operator=(const JpegSession&) = delete;

  j_common_ptr common() { return reinterpret_cast<j_common_ptr>(&codec); }

  LibraryCall call{"JPEG"};
  jpeg_error_mgr errors{};
  Codec codec{};
};

}  // namespace strew
