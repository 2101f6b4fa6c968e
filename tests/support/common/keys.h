#pragma once

#include <optional>
#include <set>

#include "crypto/key.h"

// What a Key does not allow, and tests need.
namespace strew::test {

struct KeyOrder {
  bool operator()(const Key& a, const Key& b) const { return a.view() < b.view(); }
};
using KeySet = std::set<Key, KeyOrder>;

inline std::optional<Key> parse_key(std::string_view hex) {
  const auto bits = Id<KeyOrder, Key::kSize>::parse_hex(hex);
  return bits ? std::optional(Key::from_bytes(bits->view())) : std::nullopt;
}

}  // namespace strew::test
