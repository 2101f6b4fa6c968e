#include "cloud/imap/message.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <ctime>
#include <map>

#include "base/base64.h"
#include "base/text.h"
#include "cloud/address/url_text.h"
#include "cloud/http/content_type.h"
#include "cloud/names.h"
#include "crypto/key.h"

namespace strew {
namespace {

constexpr uint64_t kBytesPerLine = 57;
constexpr uint64_t kDigitsPerLine = 76;
constexpr uint64_t kLineLength = kDigitsPerLine + 2;
/// More than all that stands around the attachment's text.
constexpr uint64_t kEnvelopeSize = kKiB;
constexpr uint64_t kLargestLabelledSize = kGiB;
constexpr std::string_view kSubjectStart = "strew ";

constexpr std::string_view kMessageStart =
    "From: strew <vault@strew.invalid>\r\n"
    "To: vault@strew.invalid\r\n"
    "Date: {0}\r\n"
    "Subject: strew {1}\r\n"
    "Message-ID: <{2}@strew.invalid>\r\n"
    "X-Strew-Size: {3}\r\n"
    "MIME-Version: 1.0\r\n"
    "Content-Type: multipart/mixed; boundary=\"=_strew\"\r\n"
    "\r\n"
    "--=_strew\r\n"
    "Content-Type: text/plain; charset=us-ascii\r\n"
    "\r\n"
    "This is a piece of a strew vault. Do not move or delete it.\r\n"
    "--=_strew\r\n"
    "Content-Type: {4}; name=\"{5}\"\r\n"
    "Content-Disposition: attachment; filename=\"{5}\"\r\n"
    "Content-Transfer-Encoding: base64\r\n"
    "\r\n";
constexpr std::string_view kMessageEnd = "\r\n--=_strew--\r\n";

/// strew never leaves the C locale, so the names are English.
std::string mail_date(Timestamp date) {
  const time_t seconds = date.seconds;
  tm parts{};
  gmtime_r(&seconds, &parts);
  std::string text(64, '\0');
  text.resize(strftime(text.data(), text.size(), "%a, %d %b %Y %T +0000", &parts));
  return text;
}

/// By lower-case name, and unfolded.
std::map<std::string, std::string> fields_of(std::string_view header) {
  std::map<std::string, std::string> fields;
  std::string* value = nullptr;
  for (std::string_view line : split(header, '\n')) {
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (line.starts_with(' ') || line.starts_with('\t')) {
      if (value != nullptr) value->append(" ").append(trimmed(line));
    } else if (const size_t colon = line.find(':'); colon != line.npos) {
      value = &fields[ascii_lower(trimmed(line.substr(0, colon)))];
      value->append(trimmed(line.substr(colon + 1)));
    }
  }
  return fields;
}

/// `text` is valid UTF-8.
Bytes to_utf16(std::string_view text) {
  Bytes units;
  const auto add = [&](uint64_t unit) { units += to_big_endian(unit).substr(6); };
  for (size_t at = 0; at < text.size();) {
    const auto lead = static_cast<uint8_t>(text[at++]);
    const int length = std::countl_one(lead);
    uint32_t point = lead & (0x7FU >> length);
    for (int i = 1; i < length; ++i) point = point << 6U | (text.at(at++) & 0x3FU);
    if (point > 0xFFFF) add(0xD800 + ((point - 0x10000) >> 10U));
    add(point > 0xFFFF ? 0xDC00 + (point & 0x3FFU) : point);
  }
  return units;
}

}  // namespace

Bytes compose_message(const std::string& name, ByteView bytes, Timestamp date) {
  Bytes message = fmt::format(kMessageStart, mail_date(date), name, to_hex(random_bytes(16)),
                              bytes.size(), content_type_of(name), leaf_of(name));
  message.reserve(kEnvelopeSize + (bytes.size() / kBytesPerLine + 1) * kLineLength);
  const std::string digits = to_base64(bytes);
  for (size_t at = 0; at < digits.size(); at += kDigitsPerLine) {
    message.append(digits, at, kDigitsPerLine).append("\r\n");
  }
  message += kMessageEnd;
  return message;
}

uint64_t largest_object_in_message(uint64_t bytes) {
  return (bytes - std::min(bytes, kEnvelopeSize)) / kLineLength * kBytesPerLine;
}

uint64_t message_size(uint64_t size) {
  return kEnvelopeSize + (size + kBytesPerLine - 1) / kBytesPerLine * kLineLength;
}

std::optional<ObjectInfo> read_label(std::string_view header) {
  std::map<std::string, std::string> fields = fields_of(header);
  if (fields.contains("return-path") || fields.contains("delivered-to")) return std::nullopt;
  const std::string_view subject = trimmed(fields["subject"]);
  const std::optional<uint64_t> size = parse_decimal(trimmed(fields["x-strew-size"]));
  if (!size || *size > kLargestLabelledSize || !subject.starts_with(kSubjectStart)) {
    return std::nullopt;
  }
  const std::string_view name = trimmed(subject.substr(kSubjectStart.size()));
  if (name.size() > kKiB || !is_object_name(name)) return std::nullopt;
  return ObjectInfo{std::string(name), *size};
}

AttachmentLines lines_holding(uint64_t offset, uint64_t length, uint64_t size) {
  const uint64_t end = (offset + length - 1) / kBytesPerLine + 1;
  // Only a full line shows how the text is wrapped, and the last may be short.
  const uint64_t first = std::min(offset / kBytesPerLine, std::max<uint64_t>(end, 2) - 2);
  return {.start = first * kLineLength,
          .length = (end - first) * kLineLength,
          .first_byte = first * kBytesPerLine,
          .bytes = std::min(size, end * kBytesPerLine) - first * kBytesPerLine};
}

std::optional<Bytes> decode_lines(std::string_view text, const AttachmentLines& lines) {
  std::string digits;
  digits.reserve(text.size());
  for (uint64_t left = lines.bytes; left > 0;) {
    const uint64_t bytes = std::min(left, kBytesPerLine);
    const size_t length = (bytes + 2) / 3 * 4;
    if (text.size() < length + 2 || text.substr(length, 2) != "\r\n") return std::nullopt;
    digits += text.substr(0, length);
    text.remove_prefix(length + 2);
    left -= bytes;
  }
  std::optional<Bytes> bytes = from_base64(digits);
  if (bytes && bytes->size() != lines.bytes) return std::nullopt;
  return bytes;
}

std::optional<Bytes> decode_attachment(std::string text) {
  std::erase_if(text, [](char c) { return c == '\r' || c == '\n' || c == ' ' || c == '\t'; });
  return from_base64(text);
}

std::string encode_mailbox_name(std::string_view name) {
  const std::string composed = to_nfc(name);
  const auto is_ascii = [](uint8_t c) { return c < 0x80; };
  std::string encoded;
  for (auto at = composed.begin(); at != composed.end();) {
    const auto end = std::find_if(at, composed.end(), is_ascii);
    if (end == at) {
      encoded += *at;
      if (*at++ == '&') encoded += '-';
      continue;
    }
    std::string digits = to_base64(to_utf16({at, end}));
    std::erase(digits, '=');
    std::ranges::replace(digits, '/', ',');
    encoded += fmt::format("&{}-", digits);
    at = end;
  }
  return encoded;
}

}  // namespace strew
