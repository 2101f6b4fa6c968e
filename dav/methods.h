#pragma once

#include "dav/checks.h"
#include "http/message.h"

// One function for each method of RFC 4918, section 9.
namespace strew::dav {

/// Also HEAD.
Response handle_get(Drive& drive, const Request& request);
Response handle_put(Drive& drive, const Request& request);

Response handle_mkcol(Drive& drive, const Request& request);
Response handle_delete(Drive& drive, const Request& request);
Response handle_copy(Drive& drive, const Request& request);
Response handle_move(Drive& drive, const Request& request);

Response handle_propfind(Drive& drive, const Request& request);
Response handle_proppatch(Drive& drive, const Request& request);

Response handle_lock(Drive& drive, const Request& request);
Response handle_unlock(Drive& drive, const Request& request);

}  // namespace strew::dav
