#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace strew {

/// The kinds of file that can carry bytes, from the one that grows them least.
enum class CarrierKind : uint8_t { png, mp3, jpeg, text };

struct CarrierNames {
  CarrierKind kind;
  std::string_view name;  ///< As in `accepts=`.
  std::string_view extension;
  std::string_view content_type;
};

inline constexpr std::array<CarrierNames, 4> kCarriers = {{
    {CarrierKind::png, "png", ".png", "image/png"},
    {CarrierKind::mp3, "mp3", ".mp3", "audio/mpeg"},
    {CarrierKind::jpeg, "jpeg", ".jpg", "image/jpeg"},
    {CarrierKind::text, "text", ".txt", "text/plain"},
}};

constexpr const CarrierNames& names_of(CarrierKind kind) {
  return kCarriers.at(static_cast<size_t>(kind));
}

constexpr bool is_picture(CarrierKind kind) {
  return kind == CarrierKind::png || kind == CarrierKind::jpeg;
}

}  // namespace strew
