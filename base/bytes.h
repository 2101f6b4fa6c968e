#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace strew {

/// Arbitrary bytes, not necessarily text.
using Bytes = std::string;
using ByteView = std::string_view;
using MutableBytes = std::span<char>;

inline constexpr uint64_t kKiB = 1024;
inline constexpr uint64_t kMiB = 1024 * kKiB;
inline constexpr uint64_t kGiB = 1024 * kMiB;

/// For libraries that spell a byte `unsigned char`.
inline const uint8_t* as_u8(const char* bytes) { return reinterpret_cast<const uint8_t*>(bytes); }
inline uint8_t* as_u8(char* bytes) { return reinterpret_cast<uint8_t*>(bytes); }

inline ByteView view_of(MutableBytes bytes) { return {bytes.data(), bytes.size()}; }

/// GCC 12's std::ranges::copy takes constant bytes one at a time.
inline void copy_bytes(ByteView from, char* to) { from.copy(to, from.size()); }

/// Lower-case hexadecimal.
std::string to_hex(ByteView bytes);
/// Takes either letter case. Empty if `text` is not hexadecimal.
std::optional<Bytes> from_hex(std::string_view text);

/// Eight bytes that sort as the number does.
Bytes to_big_endian(uint64_t value);
/// Reads at most the first eight bytes.
uint64_t from_big_endian(ByteView bytes);

}  // namespace strew
