#pragma once

#include <libtorrent/fwd.hpp>

#include "overlay/dht/message.h"

// Between a message's fields and libtorrent's bencoding. Only the transport needs it.
namespace strew::dht {

/// Leaves out lists and dictionaries, but for "v". Anything but a dictionary has no fields.
Fields fields_in(const lt::bdecode_node& dictionary);
void add_fields(lt::entry& dictionary, const Fields& fields);

}  // namespace strew::dht
