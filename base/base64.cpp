#include "base/base64.h"

#include <array>

namespace strew {
namespace {

constexpr const char* kBase64Digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// Has a bit set that no group of four digits reaches, however far it is shifted.
constexpr uint64_t kNoDigit = 1U << 24U;

constexpr std::array<uint64_t, 256> kBase64Values = [] {
  std::array<uint64_t, 256> values{};
  values.fill(kNoDigit);
  for (uint64_t value = 0; value < 64; ++value) values.at(kBase64Digits[value]) = value;
  return values;
}();

}  // namespace

std::string to_base64(ByteView bytes) {
  std::string text((bytes.size() + 2) / 3 * 4, '=');
  const uint8_t* in = as_u8(bytes.data());
  char* out = text.data();
  for (size_t left = bytes.size(); left > 0; left -= 3, in += 3, out += 4) {
    const uint32_t bits = in[0] << 16U | (left > 1 ? in[1] << 8U : 0) | (left > 2 ? in[2] : 0);
    out[0] = kBase64Digits[bits >> 18U];
    out[1] = kBase64Digits[bits >> 12U & 63U];
    if (left > 1) out[2] = kBase64Digits[bits >> 6U & 63U];
    if (left > 2) out[3] = kBase64Digits[bits & 63U];
    if (left <= 3) break;
  }
  return text;
}

std::optional<Bytes> from_base64(std::string_view text) {
  if (text.size() % 4 != 0) return std::nullopt;
  const size_t padding = text.ends_with("==") ? 2 : static_cast<size_t>(text.ends_with('='));
  Bytes bytes(text.size() / 4 * 3, '\0');
  const uint64_t* values = kBase64Values.data();
  const uint8_t* in = as_u8(text.data());
  char* out = bytes.data();
  for (size_t left = text.size(); left > 0; left -= 4, in += 4, out += 3) {
    const size_t digits = left > 4 ? 4 : 4 - padding;
    const uint64_t bits = values[in[0]] << 18U | values[in[1]] << 12U |
                          (digits > 2 ? values[in[2]] << 6U : 0) | (digits > 3 ? values[in[3]] : 0);
    if (bits >= kNoDigit) return std::nullopt;
    out[0] = static_cast<char>(bits >> 16U);
    out[1] = static_cast<char>(bits >> 8U);
    out[2] = static_cast<char>(bits);
  }
  bytes.resize(bytes.size() - padding);
  return bytes;
}

Bytes from_scattered_base64(std::string_view text) {
  Bytes bytes(text.size() - text.size() / 4, '\0');
  const uint64_t* values = kBase64Values.data();
  char* out = bytes.data();
  uint64_t held = 0;
  unsigned count = 0;
  for (const uint8_t c : text) {
    if (values[c] == kNoDigit) continue;
    held = held << 6U | values[c];
    count += 6;
    if (count < 8) continue;
    count -= 8;
    *out++ = static_cast<char>(held >> count);
  }
  bytes.resize(out - bytes.data());
  return bytes;
}

}  // namespace strew
