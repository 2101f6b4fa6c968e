#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace strew {

/// The kinds of file that can carry bytes, from the one that grows them least. `raw` is for a
/// service that takes any file but limits its size.
enum class CarrierKind : uint8_t { png, mp3, jpeg, text, raw };

struct CarrierNames {
  CarrierKind kind;
  std::string_view name;  ///< As in `accepts=`.
  std::string_view extension;
  std::string_view content_type;
};

/// Those that `accepts=` can name.
inline constexpr std::array<CarrierNames, 4> kCarriers = {{
    {CarrierKind::png, "png", ".png", "image/png"},
    {CarrierKind::mp3, "mp3", ".mp3", "audio/mpeg"},
    {CarrierKind::jpeg, "jpeg", ".jpg", "image/jpeg"},
    {CarrierKind::text, "text", ".txt", "text/plain"},
}};

inline constexpr CarrierNames kRawCarrier = {CarrierKind::raw, "raw", ".bin",
                                             "application/octet-stream"};

inline constexpr std::array kCarrierKinds = {CarrierKind::png, CarrierKind::mp3, CarrierKind::jpeg,
                                             CarrierKind::text, CarrierKind::raw};

constexpr const CarrierNames& names_of(CarrierKind kind) {
  return kind == CarrierKind::raw ? kRawCarrier : kCarriers.at(static_cast<size_t>(kind));
}

constexpr bool is_picture(CarrierKind kind) {
  return kind == CarrierKind::png || kind == CarrierKind::jpeg;
}

}  // namespace strew
