#pragma once

#include "drive/drive_path.h"
#include "http/message.h"

namespace strew::dav {

using namespace http;

/// A path of the drive, as a request names it.
struct UrlPath : DrivePath {
  static UrlPath of(const Request& request) { return {{request.url.names}}; }
  /// Reads a URL or path from one of `request`'s fields. Empty if it names another server.
  static std::optional<UrlPath> named_by(const Request& request, std::string_view reference);

  /// Needs no further escaping in XML or in a header.
  std::string href(bool is_folder) const;
  UrlPath parent() const { return {DrivePath::parent()}; }
};

}  // namespace strew::dav
