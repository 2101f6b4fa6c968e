#include "base/text.h"

#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <memory>

#include <array>
#include "base/error.h"

namespace strew {
namespace {

/// The length of the first character, or a negative number if it is not UTF-8.
utf8proc_ssize_t first_character(ByteView bytes, int32_t& code_point) {
  return utf8proc_iterate(as_u8(bytes.data()), std::ssize(bytes), &code_point);
}

bool is_unsafe_to_show(int32_t c) {
  return c < 0x20 || (c >= 0x7F && c < 0xA0) || (c >= 0x2028 && c <= 0x202E) ||
         (c >= 0x2066 && c <= 0x2069);
}

std::string normalise(ByteView text, utf8proc_option_t form) {
  if (std::ranges::all_of(text, [](char c) { return static_cast<uint8_t>(c) < 0x80; })) {
    return std::string(text);
  }
  utf8proc_uint8_t* raw = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(as_u8(text.data()), std::ssize(text), &raw,
                   static_cast<utf8proc_option_t>(UTF8PROC_STABLE | form));
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> owner(raw, &std::free);
  if (size < 0) return std::string(text);
  return {raw, raw + size};
}

/// What one of `unit` is worth in bytes, or zero if it is no unit.
double unit_size(std::string unit) {
  std::erase(unit, ' ');
  std::ranges::transform(unit, unit.begin(), [](uint8_t c) { return std::tolower(c); });
  if (unit.empty() || unit == "b") return 1;
  const size_t power = std::string_view("kmgtp").find(unit[0]);
  const std::string rest = unit.substr(1);
  if (power == std::string_view::npos || !(rest.empty() || rest == "ib" || rest == "b")) return 0;
  return std::pow(rest == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
}

}  // namespace

bool is_utf8(ByteView bytes) {
  for (int32_t code_point = 0; !bytes.empty();) {
    const utf8proc_ssize_t length = first_character(bytes, code_point);
    if (length < 0) return false;
    bytes.remove_prefix(length);
  }
  return true;
}

std::string to_nfc(ByteView text) { return normalise(text, UTF8PROC_COMPOSE); }
std::string to_nfd(ByteView text) { return normalise(text, UTF8PROC_DECOMPOSE); }

std::string ascii_lower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string fold_case(ByteView text) {
  return ascii_lower(
      normalise(text, static_cast<utf8proc_option_t>(UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD)));
}

std::string from_utf16_if_so(ByteView text) {
  if (text.size() < 2) return std::string(text);
  const bool is_little = text.starts_with("\xFF\xFE") || text[1] == '\0';
  if (!is_little && !text.starts_with("\xFE\xFF") && text[0] != '\0') return std::string(text);
  const auto unit_at = [&](size_t i) -> uint32_t {
    if (i + 1 >= text.size()) return 0;
    return static_cast<uint8_t>(text[i + (is_little ? 1 : 0)]) * 256U +
           static_cast<uint8_t>(text[i + (is_little ? 0 : 1)]);
  };
  std::string utf8;
  for (size_t i = unit_at(0) == 0xFEFF ? 2 : 0; i + 1 < text.size(); i += 2) {
    uint32_t c = unit_at(i);
    if (c >> 10U == 0x36 && unit_at(i + 2) >> 10U == 0x37) {
      i += 2;
      c = 0x10000 + ((c & 0x3FFU) << 10U) + (unit_at(i) & 0x3FFU);
    }
    std::array<utf8proc_uint8_t, 4> bytes{};
    const utf8proc_ssize_t size = utf8proc_encode_char(static_cast<int32_t>(c), bytes.data());
    utf8.append(bytes.begin(), bytes.begin() + size);
  }
  return utf8;
}

std::string printable(ByteView bytes) {
  std::string text;
  for (int32_t code_point = 0; !bytes.empty();) {
    const utf8proc_ssize_t length = first_character(bytes, code_point);
    const ByteView character = bytes.substr(0, std::max<utf8proc_ssize_t>(length, 1));
    if (length < 0 || is_unsafe_to_show(code_point)) {
      for (const char byte : character) text += "\\x" + to_hex({&byte, 1});
    } else {
      text += character;
    }
    bytes.remove_prefix(character.size());
  }
  return text;
}

std::string quote(ByteView bytes) { return "'" + printable(bytes) + "'"; }

std::string count_of(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string format_size(uint64_t bytes) {
  if (bytes < kKiB) return fmt::format("{} B", bytes);
  double value = static_cast<double>(bytes) / 1024;
  size_t power = 0;
  for (; value >= 1023.95; ++power) value /= 1024;
  return fmt::format("{:.1f} {}iB", value, std::string_view("KMGTPE")[power]);
}

uint64_t parse_size(std::string_view text) {
  const std::string_view rest = text.substr(std::min(text.find_first_not_of(' '), text.size()));
  const char* end = rest.data() + rest.size();
  uint64_t whole = 0;
  if (const auto exact = std::from_chars(rest.data(), end, whole);
      exact.ec == std::errc() && exact.ptr == end) {
    return whole;
  }
  double number = 0;
  const auto [unit, problem] = std::from_chars(rest.data(), end, number, std::chars_format::fixed);
  const double scale = unit_size({unit, end});
  const double bytes = number * scale;
  if (problem != std::errc() || scale == 0 || !std::isfinite(bytes) || bytes < 0 ||
      bytes >= 0x1p63) {
    throw Error(Fault::invalid, quote(text) + " is not a size",
                "Write it like 4096, 500MB or 1.5GiB.");
  }
  return static_cast<uint64_t>(bytes);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find(separator, start), text.size());
    if (end > start) parts.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

}  // namespace strew
