#pragma once

#include <memory>
#include <vector>

#include "http/message.h"
#include "web/source.h"

namespace strew::web {

/// Streams `tops` and all below them as a zip archive, uncompressed and with zip64 where needed.
/// Besides the listings on its way it holds about 100 bytes and the name of each entry.
std::unique_ptr<dav::BodyStream> stream_zip(Source source, std::vector<Entry> tops);

}  // namespace strew::web
