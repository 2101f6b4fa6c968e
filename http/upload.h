#pragma once

#include <functional>

#include "http/message.h"

// Taking a file from the body of a PUT.

namespace strew::http {

/// Throws HttpError if the body is not the whole file as it is.
void refuse_partial_content(const Request& request);

/// Gives all of the body to `write`, or throws.
void receive_body(const Request& request, const std::function<void(ByteView)>& write);

}  // namespace strew::http
