#include "http/syntax.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>

#include "base/text.h"

namespace strew::http {
namespace {

constexpr std::array<std::string_view, 7> kDays = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
constexpr std::array<std::string_view, 12> kMonths = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                                      "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

/// Sets `field` if `text` is a number from `least` to `most`.
bool read_field(std::string_view text, uint64_t least, uint64_t most, int& field) {
  const std::optional<uint64_t> number = parse_number(text);
  if (!number || *number < least || *number > most) return false;
  field = static_cast<int>(*number);
  return true;
}

}  // namespace

std::string to_lower(std::string_view text) {
  std::string result(text);
  std::ranges::transform(result, result.begin(), lower);
  return result;
}

bool same_word(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, lower, lower);
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::vector<std::string_view> split_list(std::string_view text, char separator) {
  std::vector<std::string_view> items;
  for (const std::string_view part : strew::split(text, separator)) {
    if (const auto item = trim(part); !item.empty()) items.push_back(item);
  }
  return items;
}

bool skip(std::string_view& text, std::string_view prefix) {
  text = trim(text);
  if (!same_word(text.substr(0, prefix.size()), prefix)) return false;
  text = trim(text.substr(prefix.size()));
  return true;
}

std::optional<uint64_t> parse_number(std::string_view text, int base) {
  uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, problem] = std::from_chars(text.data(), end, number, base);
  if (stop != end || problem == std::errc::invalid_argument) return std::nullopt;
  return problem == std::errc() ? number : UINT64_MAX;
}

std::string format_http_date(Timestamp time) {
  constexpr int64_t kYear1601 = -11'644'473'600;
  constexpr int64_t kEndOfYear9999 = 253'402'300'799;
  const time_t seconds = std::clamp(time.seconds, kYear1601, kEndOfYear9999);
  tm parts{};
  gmtime_r(&seconds, &parts);
  return fmt::format("{}, {:02} {} {} {:02}:{:02}:{:02} GMT", kDays.at(parts.tm_wday),
                     parts.tm_mday, kMonths.at(parts.tm_mon), parts.tm_year + 1900, parts.tm_hour,
                     parts.tm_min, parts.tm_sec);
}

std::optional<Timestamp> parse_http_date(std::string_view text) {
  std::string spaced(text);
  std::ranges::replace_if(
      spaced, [](char c) { return c == ',' || c == '-' || c == ':'; }, ' ');
  std::vector<std::string_view> words = split_list(spaced, ' ');
  if (words.size() == 7) {  // As asctime writes it: "Sun Nov  6 08:49:37 1994".
    words = {words[0], words[2], words[1], words[6], words[3], words[4], words[5], "GMT"};
  }
  if (words.size() != 8 || (words[7] != "GMT" && words[7] != "UTC")) return std::nullopt;

  tm parts{};
  const auto* month = std::ranges::find(kMonths, words[2]);
  if (month == kMonths.end() || !read_field(words[1], 1, 31, parts.tm_mday) ||
      !read_field(words[3], 0, 9999, parts.tm_year) ||
      !read_field(words[4], 0, 23, parts.tm_hour) || !read_field(words[5], 0, 59, parts.tm_min) ||
      !read_field(words[6], 0, 60, parts.tm_sec)) {
    return std::nullopt;
  }
  parts.tm_mon = static_cast<int>(month - kMonths.begin());
  if (words[3].size() == 2) parts.tm_year += parts.tm_year < 70 ? 2000 : 1900;
  parts.tm_year -= 1900;
  return Timestamp{timegm(&parts), 0};
}

std::string escape_markup(std::string_view text) {
  std::string escaped;
  escaped.reserve(text.size());
  for (const char c : text) {
    switch (c) {
      case '&':
        escaped += "&amp;";
        break;
      case '<':
        escaped += "&lt;";
        break;
      case '>':
        escaped += "&gt;";
        break;
      case '"':
        escaped += "&quot;";
        break;
      case '\t':  // A parser would normalise these three.
      case '\n':
      case '\r':
        escaped += fmt::format("&#{};", static_cast<int>(c));
        break;
      default:
        escaped += c;
    }
  }
  return escaped;
}

std::string displayable_markup(std::string_view bytes) {
  const bool plain = std::ranges::all_of(bytes, [](char c) { return c >= ' ' && c <= '~'; });
  if (plain) return escape_markup(bytes);
  std::string text = printable(bytes);
  // U+FFFE and U+FFFF are UTF-8, but not XML.
  for (const std::string_view banned : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) {
    for (size_t at = text.find(banned); at != std::string::npos; at = text.find(banned, at)) {
      text.replace(at, banned.size(), "\\xef\\xbf\\x" + to_hex(banned.substr(2)));
    }
  }
  return escape_markup(text);
}

std::optional<Timestamp> parse_unix_time(std::string_view text) {
  constexpr uint32_t kNanosecondsPerSecond = 1'000'000'000;
  const bool negative = skip(text, "-");
  const size_t point = std::min(text.find('.'), text.size());
  std::string fraction(text.substr(std::min(point + 1, text.size())));
  fraction.resize(9, '0');
  const std::optional<uint64_t> seconds = parse_number(text.substr(0, point));
  const std::optional<uint64_t> nanoseconds = parse_number(fraction);
  if (!seconds || !nanoseconds || *seconds >= INT64_MAX) return std::nullopt;

  const Timestamp time{static_cast<int64_t>(*seconds), static_cast<uint32_t>(*nanoseconds)};
  if (!negative) return time;
  if (time.nanoseconds == 0) return Timestamp{-time.seconds, 0};
  return Timestamp{-time.seconds - 1, kNanosecondsPerSecond - time.nanoseconds};
}

}  // namespace strew::http
