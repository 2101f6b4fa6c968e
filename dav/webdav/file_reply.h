#pragma once

#include <functional>

#include "http/message.h"
#include "dav/webdav/tree.h"

namespace strew::dav {

/// Starts to read a range of one file.
using RangeOpener = std::function<Tree::Reader(uint64_t offset, uint64_t length)>;

/// How a browser is offered a file. What could run in it is always a download.
enum class Offer { by_type, as_download };

/// Answers a GET or HEAD of a file or symlink, with its conditions and ranges.
Response file_reply(const Request& request, const Resource& file, RangeOpener open, Offer offer);

/// Has a browser save the reply under this name.
void name_attachment(Response& response, ByteView name);

/// The reader that `open` gives, with every failure as an outage; see `rethrow_as_outage`.
Tree::Reader read_or_outage(const std::function<Tree::Reader()>& open);

}  // namespace strew::dav
