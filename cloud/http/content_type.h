#pragma once

#include <string_view>

#include "encoders/carrier/kind.h"

namespace strew {

/// Of the two files of a viewer, which are the only objects that a browser runs.
inline constexpr std::string_view kPageEnding = ".html";
inline constexpr std::string_view kScriptEnding = ".js";

/// What a service is told that the object `name` holds, by its extension.
constexpr std::string_view content_type_of(std::string_view name) {
  if (name.ends_with(kPageEnding)) return "text/html; charset=utf-8";
  if (name.ends_with(kScriptEnding)) return "text/javascript; charset=utf-8";
  for (const CarrierNames& carrier : kCarriers) {
    if (name.ends_with(carrier.extension)) return carrier.content_type;
  }
  return "application/octet-stream";
}

}  // namespace strew
