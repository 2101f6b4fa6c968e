#include "overlay/dht/contacts.h"

#include <algorithm>

namespace strew::dht {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMostRemembered = 512;
constexpr size_t kMostNamedInReply = 16;

/// Drops a neighbour of `at`, so that one range of addresses cannot push out all others.
template <typename Map>
void make_room(Map& map, const Endpoint& at) {
  if (map.size() < kMostRemembered || map.contains(at)) return;
  const auto next = map.upper_bound(at);
  map.erase(next != map.end() ? next : std::prev(next));
}

}  // namespace

NodeId distance(const NodeId& a, const NodeId& b) {
  NodeId result;
  std::ranges::transform(a.view(), b.view(), result.writable().begin(), std::bit_xor<char>());
  return result;
}

std::vector<Contact> parse_contacts(const Fields& reply, const Endpoint& informant) {
  std::vector<Contact> contacts;
  for (const bool is_v6 : {false, true}) {
    const size_t size = NodeId::kSize + (is_v6 ? Endpoint::kPackedV6 : Endpoint::kPackedV4);
    ByteView list = reply.bytes(nodes_field(is_v6));
    for (; list.size() >= size && contacts.size() < kMostNamedInReply; list.remove_prefix(size)) {
      const Endpoint at = Endpoint::unpack(list.substr(NodeId::kSize, size - NodeId::kSize));
      if (may_follow(informant, at)) {
        contacts.push_back({NodeId::from_bytes(list.substr(0, NodeId::kSize)), at});
      }
    }
  }
  return contacts;
}

void Contacts::note_answer(const Contact& contact, Steady::duration round_trip) {
  const std::scoped_lock lock(mutex_);
  silent_.erase(contact.at);
  make_room(answering_, contact.at);
  answering_[contact.at] = contact.id;
  deviation_ += (std::chrono::abs(round_trip - mean_) - deviation_) / 4;
  mean_ += (round_trip - mean_) / 8;
}

void Contacts::note_silence(const Endpoint& at) {
  const std::scoped_lock lock(mutex_);
  answering_.erase(at);
  make_room(silent_, at);
  silent_[at] = Steady::now();
}

bool Contacts::is_silent(const Endpoint& at) const {
  const std::scoped_lock lock(mutex_);
  const auto found = silent_.find(at);
  return found != silent_.end() && Steady::now() < found->second + 1min;
}

std::vector<Contact> Contacts::closest(const NodeId& target, size_t count) const {
  const std::scoped_lock lock(mutex_);
  std::map<Realm, std::map<NodeId, Contact>> realms;
  for (const auto& [at, id] : answering_) {
    std::map<NodeId, Contact>& nearest = realms[realm_of(at)];
    const NodeId away = distance(id, target);
    if (nearest.size() == count && away > nearest.rbegin()->first) continue;
    nearest[away] = {id, at};
    if (nearest.size() > count) nearest.erase(std::prev(nearest.end()));
  }
  std::vector<Contact> contacts;
  for (const auto& [realm, nearest] : realms) {
    for (const auto& [away, contact] : nearest) contacts.push_back(contact);
  }
  return contacts;
}

size_t Contacts::size() const {
  const std::scoped_lock lock(mutex_);
  return answering_.size();
}

Steady::duration Contacts::timeout() const {
  const std::scoped_lock lock(mutex_);
  return std::clamp<Steady::duration>(mean_ + 4 * deviation_, 100ms, 1s);
}

}  // namespace strew::dht
