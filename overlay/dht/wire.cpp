#include "overlay/dht/wire.h"

#include <algorithm>

#include <libtorrent/bdecode.hpp>
#include <libtorrent/entry.hpp>

#include "base/record.h"

namespace strew::dht {

Fields fields_in(const lt::bdecode_node& dictionary) {
  Fields fields;
  if (dictionary.type() != lt::bdecode_node::dict_t) return fields;
  for (int i = 0; i < dictionary.dict_size(); ++i) {
    const auto [key, value] = dictionary.dict_at(i);
    const std::string name(key.begin(), key.end());
    if (name == "v") {
      fields.set(name, ByteView(value.data_section().data(), value.data_section().size()));
    } else if (value.type() == lt::bdecode_node::string_t) {
      fields.set(name, ByteView(value.string_ptr(), value.string_length()));
    } else if (value.type() == lt::bdecode_node::int_t) {
      fields.set(name, value.int_value());
    } else if (name == "values" && value.type() == lt::bdecode_node::list_t) {
      RecordWriter strings;
      for (int item = 0; item < value.list_size(); ++item) {
        const lt::string_view string = value.list_string_value_at(item);
        strings.bytes(ByteView(string.data(), string.size()));
      }
      fields.set(name, strings.finish());
    }
  }
  return fields;
}

void add_fields(lt::entry& dictionary, const Fields& fields) {
  for (const auto& [name, value] : fields.values) {
    const auto* bytes = std::get_if<Bytes>(&value);
    if (bytes == nullptr) {
      dictionary[name] = std::get<int64_t>(value);
    } else if (name == "v") {
      dictionary[name] = lt::entry::preformatted_type(bytes->begin(), bytes->end());
    } else {
      dictionary[name] = *bytes;
    }
  }
}

lt::address address_of(const Address& address) {
  if (!address.is_v6()) return lt::address_v4(from_big_endian(address.view()));
  lt::address_v6::bytes_type bytes{};
  std::ranges::copy(address.view(), bytes.begin());
  return lt::address_v6(bytes);
}

Address address_in(const lt::address& address) {
  if (address.is_v4()) return address.to_v4().to_uint();
  const lt::address_v6::bytes_type bytes = address.to_v6().to_bytes();
  return Address::from_bytes(Bytes(bytes.begin(), bytes.end()));
}

}  // namespace strew::dht
