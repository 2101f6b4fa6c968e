#pragma once

#include "http/message.h"
#include "web/site.h"

namespace strew::web {

/// Answers a request below /ui/api/, failures included; docs/web-api.md gives the routes.
http::Response handle_api(Site& site, const http::Request& request);

}  // namespace strew::web
