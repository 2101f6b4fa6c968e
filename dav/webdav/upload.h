#pragma once

#include "http/message.h"
#include "vault/courier.h"
#include "vault/file_writer.h"

// Taking a file from the body of a PUT.
namespace strew::dav {

/// Throws HttpError if the body is not the whole file as it is.
void refuse_partial_content(const Request& request);

/// Gives all of the body to `writer`, which spools, or throws.
void receive_body(Courier& courier, const Request& request, FileWriter& writer);

}  // namespace strew::dav
