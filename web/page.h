#pragma once

#include <optional>

#include "http/message.h"

namespace strew::web {

inline constexpr std::string_view kPageName = "ui";
inline constexpr std::string_view kApiName = "api";

/// The page's own files below /ui/, which need no login, and the way there for a browser at /.
/// Empty for any other request.
std::optional<http::Response> serve_page(const http::Request& request);

}  // namespace strew::web
