#pragma once

#include <compare>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "http/message.h"
#include "vault/path.h"

namespace strew::dav {

/// A path on the server, whether or not something is there.
struct Place {
  std::vector<Bytes> names;

  static Place of(const Request& request) { return {request.url.names}; }
  /// Reads a URL or path from one of `request`'s fields. Empty if it names another server.
  static std::optional<Place> named_by(const Request& request, std::string_view reference);

  /// Whether it is /files/ or lies below.
  bool is_in_files() const;
  /// The path below the first name. Throws Fault::invalid past Path's limits.
  Path vault_path() const;

  /// Needs no further escaping in XML or in a header.
  std::string href(bool is_folder) const;
  /// The top is its own parent.
  Place parent() const;
  /// Whether `other` is this place or lies below it, as they are spelt.
  bool contains(const Place& other) const;
  /// The same for all Unicode spellings of one place.
  Place composed() const;

  auto operator<=>(const Place&) const = default;
};

inline constexpr std::string_view kFilesName = "files";
inline constexpr std::string_view kHistoryName = "history";
inline constexpr std::string_view kSharedName = "shared";

}  // namespace strew::dav
