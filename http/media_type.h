#pragma once

#include <string_view>

#include "base/bytes.h"

namespace strew::http {

struct MediaType {
  std::string_view name;
  /// Whether a browser can show it without running anything.
  bool is_passive = false;
};

/// By the extension of `file_name`, in any letter case.
MediaType media_type_of(ByteView file_name);

}  // namespace strew::http
