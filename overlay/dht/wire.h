#pragma once

#include <utility>

// Boost 1.74 needs <utility> first.
#include <libtorrent/address.hpp>
#include <libtorrent/fwd.hpp>

#include "overlay/dht/message.h"

// Between a message's parts and libtorrent's forms of them. Only the transport needs it.
namespace strew::dht {

/// Leaves out lists and dictionaries, but for "v". Anything but a dictionary has no fields.
Fields fields_in(const lt::bdecode_node& dictionary);
void add_fields(lt::entry& dictionary, const Fields& fields);

lt::address address_of(const Address& address);
Address address_in(const lt::address& address);

}  // namespace strew::dht
