#pragma once

#include <optional>

#include "http/message.h"

namespace strew::web {

inline constexpr std::string_view kPageName = "ui";
inline constexpr std::string_view kApiName = "api";

/// The page's own files below /ui/, which need no login, and the way there for a browser at /.
/// Empty for any other request.
std::optional<http::Response> serve_page(const http::Request& request);

/// For strew's own files. Stored files never get the types that a browser runs, so none can be
/// loaded into the page.
std::string_view page_type_of(std::string_view name);

}  // namespace strew::web
