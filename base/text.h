#pragma once

#include <string>
#include <string_view>

#include <vector>
#include "base/bytes.h"

namespace strew {

bool is_utf8(ByteView bytes);

/// The composed and decomposed Unicode spellings. Bytes that are not UTF-8 come back unchanged.
std::string to_nfc(ByteView text);
std::string to_nfd(ByteView text);

/// With A to Z in lower case, and every other byte as it is.
std::string ascii_lower(std::string_view text);
/// One spelling for all that differ only in letter case or composition.
std::string fold_case(ByteView text);

/// `text` as UTF-8 if it is UTF-16, with or without a byte order mark, and otherwise unchanged.
/// For text that begins with an ASCII character.
std::string from_utf16_if_so(ByteView text);

/// Safe to show on a terminal: control characters, direction overrides and bytes that are not
/// UTF-8 become `\xNN`.
std::string printable(ByteView bytes);
/// `printable`, in single quotes.
std::string quote(ByteView bytes);

/// "1 file", "2 files".
std::string count_of(uint64_t count, std::string_view noun);

/// "512 B", "1.5 MiB".
std::string format_size(uint64_t bytes);
/// Reads "4096", "15GiB", "1.5 gb" or "5M". KB, MB, GB and TB are powers of 1000; K and KiB and
/// their like are powers of 1024. Throws Fault::invalid.
uint64_t parse_size(std::string_view text);

/// The parts of `text` between `separator`s, without the empty ones.
std::vector<std::string_view> split(std::string_view text, char separator);

}  // namespace strew
