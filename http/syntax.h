#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"

// The small pieces of HTTP's grammar. None depends on the locale or the time zone.
namespace strew::http {

/// Both know only ASCII letters.
std::string to_lower(std::string_view text);
bool same_word(std::string_view a, std::string_view b);

/// Without white space at either end.
std::string_view trim(std::string_view text);
/// The trimmed items between `separator`s, without the empty ones.
std::vector<std::string_view> split_list(std::string_view text, char separator);
/// Removes `prefix`, in any letter case, and the white space around it. Says whether it was there.
bool skip(std::string_view& text, std::string_view prefix);

/// Digits and nothing else. A number too large comes back as the largest.
std::optional<uint64_t> parse_number(std::string_view text, int base = 10);

/// "Sun, 01 Mar 2026 12:30:05 GMT". Moments outside the years 1601 to 9999, which Windows cannot
/// show, are clamped to them.
std::string format_http_date(Timestamp time);
/// Takes the three forms of RFC 9110, section 5.6.7.
std::optional<Timestamp> parse_http_date(std::string_view text);

/// Safe as content or as a quoted attribute, in XML and HTML. `text` must be valid there: UTF-8
/// without control characters other than white space.
std::string escape_markup(std::string_view text);
/// The same for any bytes: what a document cannot hold is written `\xNN`.
std::string displayable_markup(std::string_view bytes);

/// Seconds since 1970, perhaps negative or with a fraction.
std::optional<Timestamp> parse_unix_time(std::string_view text);

}  // namespace strew::http
