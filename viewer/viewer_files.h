#pragma once

#include <string_view>

namespace strew {

// The two files that open a link in a browser. They are the same for every link, and the build
// joins them from the sources in this folder.

// The page, to be served as text/html.
std::string_view viewer_page();

// Its service worker, to be served as text/javascript at the page's address with `.js` in place of
// `.html`, or with `index.js` after a last `/`.
std::string_view viewer_worker();

}  // namespace strew
