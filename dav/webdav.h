#pragma once

#include "drive/drive.h"
#include "http/login.h"
#include "http/message.h"

namespace strew::dav {

/// Answers any request to the drive as a WebDAV server of classes 1 and 2, behind `login`. It
/// throws as a Handler may. Any thread may call it.
http::Response handle(Drive& drive, http::Login& login, const http::Request& request);

}  // namespace strew::dav
