#pragma once

#include <string_view>

#include "encoders/carrier/kind.h"

namespace strew {

/// What a service is told that the object `name` holds: its carrier's type, by the extension.
constexpr std::string_view content_type_of(std::string_view name) {
  for (const CarrierNames& carrier : kCarriers) {
    if (name.ends_with(carrier.extension)) return carrier.content_type;
  }
  return "application/octet-stream";
}

}  // namespace strew
