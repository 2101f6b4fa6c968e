#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/text.h"

// The pieces of text that URLs and HTTP headers are made of.
namespace strew {

/// Escapes every byte but letters, digits and `-._~`, as `%XX` in upper case.
std::string percent_encode(std::string_view text);
/// The same, but slashes stay.
std::string percent_encode_path(std::string_view path);
/// Empty if a `%` is not followed by two hexadecimal digits. A `+` stays a `+`.
std::optional<std::string> percent_decode(std::string_view text);

/// Whether `text` has only ASCII letters, digits and characters of `others`.
bool is_alphanumeric_or(std::string_view text, std::string_view others);
/// Without spaces, tabs and line ends at either end.
std::string_view trimmed(std::string_view text);

/// Empty unless `text` is decimal digits and nothing else, and fits.
std::optional<uint64_t> parse_decimal(std::string_view text);

}  // namespace strew
