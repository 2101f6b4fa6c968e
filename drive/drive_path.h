#pragma once

#include <string_view>
#include <vector>

#include "vault/api/path.h"

namespace strew {

inline constexpr std::string_view kFilesName = "files";
inline constexpr std::string_view kHistoryName = "history";
inline constexpr std::string_view kSharedName = "shared";

/// A path on the drive, whether or not something is there. Its first name is one of those three.
struct DrivePath {
  std::vector<Bytes> names;

  /// Where the drive shows that path of the vault.
  static DrivePath in_files(const Path& path);

  /// Whether it is /files/ or lies below.
  bool is_in_files() const { return !names.empty() && names[0] == kFilesName; }
  /// The path below the first `depth` names. Throws Fault::invalid past Path's limits.
  Path below(size_t depth) const;
  Path vault_path() const { return below(1); }
  /// The top is its own parent.
  DrivePath parent() const;
  /// Whether `other` is this path or lies below it, as they are spelt.
  bool contains(const DrivePath& other) const;
  /// The same for all Unicode spellings of one path.
  DrivePath composed() const;

  auto operator<=>(const DrivePath&) const = default;
};

}  // namespace strew
