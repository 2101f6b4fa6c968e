#include "dht_query.h"

#include <libtorrent/bdecode.hpp>
#include <libtorrent/bencode.hpp>

#include <iterator>
#include <stdexcept>

#include "base/record.h"
#include "overlay/dht/peer.h"
#include "overlay/dht/responder.h"
#include "overlay/dht/wire.h"

namespace strew::test {
namespace {

using dht::Fields;

constexpr size_t kLargestPacket = 1500;

Bytes packet_of(const std::string& name, const Fields& fields) {
  lt::entry message;
  message["q"] = name;
  message["a"] = lt::entry::dictionary_type();
  dht::add_fields(message["a"], fields);
  Bytes packet;
  lt::bencode(std::back_inserter(packet), message);
  return packet;
}

std::optional<dht::Query> query_in(ByteView packet) {
  lt::error_code error;
  const lt::bdecode_node message = lt::bdecode({packet.data(), std::ssize(packet)}, error);
  if (error || message.type() != lt::bdecode_node::dict_t) return std::nullopt;
  const lt::string_view name = message.dict_find_string_value("q");
  return dht::Query{{name.begin(), name.end()}, dht::fields_in(message.dict_find_dict("a"))};
}

}  // namespace

std::vector<Bytes> dht_query_seeds() {
  const Bytes target(dht::NodeId::kSize, 't');
  const Signer signer(Key::from_bytes(Bytes(Key::kSize, 'k')));
  const dht::Item item = dht::sign_item(signer, "salt", 1, "value");
  const Fields attend = dht::attend_query(signer, {}, {}, "").arguments;
  const Bytes line(dht::LineId::kSize, 'l');
  return {
      packet_of("ping", Fields().set(dht::kNonceField, 1).set(dht::kGreetingField, 1)),
      packet_of(dht::kListQuery, Fields().set("target", target)),
      packet_of(dht::kListQuery, Fields().set("target", target).set("after", "a").set("last", "z")),
      packet_of(dht::kAddQuery, Fields().set("target", target).set("member", "\x90")),
      packet_of(dht::kAttendQuery, attend),
      packet_of(dht::kFindQuery, attend),
      packet_of(dht::kRingQuery, Fields(attend).set("ring", "sealed")),
      packet_of(dht::kRelayQuery, Fields(attend).set("caller", line).set("host", line)),
      packet_of("get", Fields().set("target", target).set(dht::kStrewOnlyField, 1)),
      packet_of(dht::kHandQuery, dht::fields_of(item).set("until", INT64_MAX)),
      "d1:ad6:valuesl6:abcdefi1eee1:q4:pinge",
      packet_of("put", dht::fields_of(item).set("salt", "salt"))};
}

std::vector<Bytes> dht_nodes_seeds() {
  const Bytes id(dht::NodeId::kSize, 'i');
  const Bytes address = dht::Endpoint{0xC0000201, 1}.pack();
  return {RecordWriter().bytes(id + address).finish(),
          RecordWriter().number(1).number(2).bytes(id).bytes(address).finish()};
}

void read_dht_nodes(ByteView bytes) {
  const dht::Endpoint informant{0xC0000202, 1};
  for (const dht::Contact& named :
       parse_strew_contacts(Fields().set(dht::kStrewNodesField, bytes), informant)) {
    if (scope_of(named.at) != dht::Scope::global) throw std::logic_error("a local node is named");
  }
  dht::Contacts contacts;
  contacts.recall(bytes, 1);
  if (contacts.remember(1).size() >= 4 * kKiB) throw std::logic_error("too much is remembered");
}

void answer_dht_query(ByteView packet) {
  // Never destroyed, as it holds a key in a pool that goes first at exit.
  static dht::Responder& node = *new dht::Responder({});
  std::optional<dht::Query> query = query_in(packet.substr(0, kLargestPacket));
  if (!query) return;
  const dht::Endpoint sender{0x7F000001, 1};
  const Fields greeted = node.answer({"ping", Fields().set(dht::kNonceField, 1)}, sender).fields;
  if (query->arguments.bytes(dht::kTokenField).empty()) {
    query->arguments.set(dht::kTokenField, greeted.bytes(dht::kTokenField));
  }
  const Fields reply = node.answer(*query, sender).fields;
  const Bytes sent = packet_of("", reply);
  const std::optional<dht::Query> received = query_in(sent);
  if (sent.size() > kLargestPacket || !received || received->arguments.values != reply.values) {
    throw std::logic_error("the reply is not one that its asker can read");
  }
}

}  // namespace strew::test
