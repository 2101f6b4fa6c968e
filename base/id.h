#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/error.h"

namespace strew {

/// N opaque bytes. `Tag` keeps one concept's values from being passed as another's.
template <typename Tag, size_t N = 16>
class Id {
 public:
  static constexpr size_t kSize = N;

  /// Throws Fault::corrupt unless `bytes` has the right length.
  static Id from_bytes(ByteView bytes) {
    if (bytes.size() != N) throw Error(Fault::corrupt, "an id or key has the wrong length");
    Id id;
    std::copy(bytes.begin(), bytes.end(), id.bytes_.begin());
    return id;
  }

  static std::optional<Id> parse_hex(std::string_view text) {
    const std::optional<Bytes> bytes = from_hex(text);
    if (!bytes || bytes->size() != N) return std::nullopt;
    return from_bytes(*bytes);
  }

  ByteView view() const { return {bytes_.data(), N}; }
  MutableBytes writable() { return bytes_; }
  std::string hex() const { return to_hex(view()); }
  /// All zero, as when default-constructed.
  bool is_nil() const { return *this == Id(); }

  bool operator==(const Id& other) const { return view() == other.view(); }
  std::strong_ordering operator<=>(const Id& other) const { return view() <=> other.view(); }

 private:
  std::array<char, N> bytes_{};
};

using VaultId = Id<struct VaultTag>;
using AccountId = Id<struct AccountTag>;
using DeviceId = Id<struct DeviceTag, 8>;
using RootId = Id<struct RootTag>;
using PackId = Id<struct PackTag>;
using ShardId = Id<struct ShardTag>;
using BundleId = Id<struct BundleTag>;
using FolderId = Id<struct FolderTag, 24>;
using VersionId = Id<struct VersionTag>;
using ContentId = Id<struct ContentTag>;
using ShareId = Id<struct ShareTag>;
/// A person's public keys: Ed25519, then X25519.
using PersonId = Id<struct PersonTag, 64>;

}  // namespace strew
