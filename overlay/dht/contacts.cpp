#include "overlay/dht/contacts.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/error.h"
#include "base/record.h"
#include "overlay/dht/records.h"

namespace strew::dht {
namespace {

using namespace std::chrono_literals;
using Known = Contacts::Known;

constexpr size_t kMostStrewContacts = 1024;
constexpr size_t kMostOtherContacts = 512;
constexpr size_t kMostContactsInCrowd = 8;
constexpr size_t kMostNamedInReply = 16;
constexpr size_t kNamedOfOtherRealms = 2;
constexpr size_t kMostTokenBytes = 32;
/// Of each kind, strew's and stock, for one network.
constexpr size_t kMostRemembered = 24;
/// Longer than two of a full peer's refreshes.
constexpr auto kNamedAfterAnswer = 65min;

bool is_strew_contact(const Known& node) {
  return node.networks != 0 && node.software != Software::stock;
}

uint64_t prefix_of(const NodeId& id) { return from_big_endian(id.view().substr(0, 8)); }

/// Keeps the `count` closest, in that order.
void keep_closest(std::vector<const Known*>& nodes, const NodeId& target, size_t count) {
  const uint64_t wanted = prefix_of(target);
  std::vector<std::pair<uint64_t, const Known*>> ranked;
  ranked.reserve(nodes.size());
  for (const Known* node : nodes) ranked.emplace_back(prefix_of(node->contact.id) ^ wanted, node);
  nodes.resize(std::min(count, nodes.size()));
  std::partial_sort(ranked.begin(), ranked.begin() + std::ssize(nodes), ranked.end());
  for (size_t i = 0; i < nodes.size(); ++i) nodes[i] = ranked[i].second;
}

void add_named(std::vector<Contact>& contacts, ByteView entry, const Endpoint& informant) {
  if (entry.size() <= NodeId::kSize || contacts.size() == kMostNamedInReply) return;
  const Endpoint at = Endpoint::unpack(entry.substr(NodeId::kSize));
  if (may_follow(informant, at)) {
    contacts.push_back({NodeId::from_bytes(entry.substr(0, NodeId::kSize)), at});
  }
}

}  // namespace

NodeId distance(const NodeId& a, const NodeId& b) {
  NodeId result;
  std::ranges::transform(a.view(), b.view(), result.writable().begin(), std::bit_xor<char>());
  return result;
}

size_t shared_bits(const NodeId& a, const NodeId& b) {
  return std::countl_zero(prefix_of(a) ^ prefix_of(b));
}

NodeId with_bit_flipped(NodeId id, size_t bit) {
  char& byte = id.writable()[bit / 8];
  byte = static_cast<char>(byte ^ (0x80 >> (bit % 8)));
  return id;
}

Software software_of(const Fields& reply) {
  const std::optional<int64_t> version = reply.number(kVersionField);
  if (!version) return Software::stock;
  return *version < kProtocolVersion ? Software::old : Software::current;
}

std::vector<Contact> parse_contacts(const Fields& reply, const Endpoint& informant) {
  std::vector<Contact> contacts;
  for (const bool is_v6 : {false, true}) {
    const size_t size = NodeId::kSize + (is_v6 ? Endpoint::kPackedV6 : Endpoint::kPackedV4);
    for (ByteView list = reply.bytes(nodes_field(is_v6)); list.size() >= size;
         list.remove_prefix(size)) {
      add_named(contacts, list.substr(0, size), informant);
    }
  }
  return contacts;
}

std::vector<Contact> parse_strew_contacts(const Fields& reply, const Endpoint& informant) {
  std::vector<Contact> contacts;
  if (const auto entries = parse_page(reply.bytes(kStrewNodesField))) {
    for (const ByteView entry : *entries) add_named(contacts, entry, informant);
  }
  return contacts;
}

Bytes crowd_of(const Endpoint& at) {
  return at.is_loopback() && at.party().ends_with('\1') ? at.pack() : at.party();
}

void Contacts::set_own_ids(std::vector<NodeId> ids) {
  const std::scoped_lock lock(mutex_);
  own_ids_ = std::move(ids);
}

void Contacts::note_answer(const Endpoint& at, const Fields& reply,
                           std::optional<Steady::duration> round_trip) {
  const std::scoped_lock lock(mutex_);
  Known& node = entry_for(at);
  const NodeId id = *reply.id<NodeId>("id");
  // A remembered address may be another network's by now.
  if (!node.answered && id != node.contact.id) node.networks = 0;
  const bool is_new = !node.is_live() || id != node.contact.id;
  node.contact.id = id;
  node.software = software_of(reply);
  node.answered = Steady::now();
  node.misses = 0;
  node.token = reply.bytes(kTokenField).substr(0, kMostTokenBytes);
  node.offers = reply.number(kOffersField).value_or(0);
  node.is_closed = reply.number(kClosedField) == 1;
  if (is_new) note_change(node);

  if (!round_trip) return;
  if (!std::exchange(has_round_trip_, true)) {
    mean_ = *round_trip;
    deviation_ = *round_trip / 2;
  }
  deviation_ += (std::chrono::abs(*round_trip - mean_) - deviation_) / 4;
  mean_ += (*round_trip - mean_) / 8;
}

void Contacts::note_silence(const Endpoint& at, int queries, Steady::time_point since) {
  const std::scoped_lock lock(mutex_);
  Known& node = entry_for(at);
  if (node.answered >= since) return;
  const bool was_live = node.is_live();
  node.misses = std::min(node.misses + queries, 100);
  node.missed = Steady::now();
  if (was_live && node.is_gone()) note_change(node);
}

void Contacts::admit(const Endpoint& at, Networks networks) {
  const std::scoped_lock lock(mutex_);
  const auto found = known_.find(at);
  if (found == known_.end() || std::ranges::count(own_ids_, found->second.contact.id) > 0) return;
  Known& node = found->second;
  if (node.networks == 0 && node.software != Software::stock) {
    const Bytes crowd = crowd_of(at);
    const size_t others = std::ranges::count_if(known_, [&](const auto& each) {
      return is_strew_contact(each.second) && !each.second.is_gone() &&
             crowd_of(each.first) == crowd;
    });
    if (others >= kMostContactsInCrowd) return;
  }
  if (std::exchange(node.networks, node.networks | networks) == 0) note_change(node);
}

std::optional<Known> Contacts::find(const Endpoint& at) const {
  const std::scoped_lock lock(mutex_);
  const auto found = known_.find(at);
  return found != known_.end() ? std::optional(found->second) : std::nullopt;
}

std::vector<Known> Contacts::closest(const NodeId& target, size_t count, Among among,
                                     Networks networks) const {
  const std::scoped_lock lock(mutex_);
  std::map<Realm, std::vector<const Known*>> realms;
  for (const auto& [at, node] : known_) {
    const bool is_meant = among == Among::all_nodes || node.software != Software::stock;
    if (is_meant && (node.networks & networks) != 0) realms[node.realm].push_back(&node);
  }
  std::vector<Known> copies;
  for (auto& [realm, nodes] : realms) {
    Networks served = 0;
    for (const Known* node : nodes) served |= node->is_gone() ? 0 : node->networks;
    std::erase_if(nodes, [&](const Known* node) {
      return node->is_gone() && (node->networks & ~served) == 0;
    });
    keep_closest(nodes, target, count);
    for (const Known* node : nodes) copies.push_back(*node);
  }
  return copies;
}

std::vector<Known> Contacts::open_strew_nodes() const {
  const std::scoped_lock lock(mutex_);
  std::vector<Known> nodes;
  for (const auto& [at, node] : known_) {
    if (is_strew_contact(node) && node.is_live() && !node.is_closed) nodes.push_back(node);
  }
  return nodes;
}

Bytes Contacts::name_strew_nodes(const NodeId& target, const Endpoint& asker, size_t room) const {
  const std::scoped_lock lock(mutex_);
  const auto lately = Steady::now() - kNamedAfterAnswer;
  const Realm realm = realm_of(asker);
  std::vector<const Known*> open;
  std::vector<const Known*> closed;
  std::vector<const Known*> foreign;
  for (const auto& [at, node] : known_) {
    if (!is_strew_contact(node) || node.answered < lately || node.is_gone() || at == asker)
      continue;
    if (node.realm == realm) {
      (node.is_closed ? closed : open).push_back(&node);
    } else if (!node.is_closed && may_follow(asker, at)) {
      foreign.push_back(&node);
    }
  }
  RecordWriter record;
  Quota quota;
  // Returns how many it has named.
  const auto name = [&](std::vector<const Known*>& nodes, size_t most) {
    keep_closest(nodes, target, kMostContactsInCrowd * most);
    size_t named = 0;
    for (size_t i = 0; i < nodes.size() && named < most; ++i) {
      const Contact& contact = nodes[i]->contact;
      const Bytes entry = Bytes(contact.id.view()) + contact.at.pack();
      const size_t size = entry.size() + 2;  // With its length.
      if (size > room || !quota.admit(contact.at)) continue;
      room -= size;
      record.bytes(entry);
      ++named;
    }
    return named;
  };
  name(closed, kReplicas - name(open, kReplicas));
  name(foreign, kNamedOfOtherRealms);
  return record.finish();
}

Contacts::Tally Contacts::tally(Networks networks) const {
  const std::scoped_lock lock(mutex_);
  Tally tally;
  for (const auto& [at, node] : known_) {
    if ((node.networks & networks) == 0 || !node.is_live()) continue;
    ++tally.nodes;
    if (node.software != Software::stock) ++tally.strew;
  }
  return tally;
}

Networks Contacts::with_stock_nodes() const {
  const std::scoped_lock lock(mutex_);
  Networks networks = 0;
  for (const auto& [at, node] : known_) {
    if (node.software == Software::stock) networks |= node.networks;
  }
  return networks;
}

Networks Contacts::with_current_nodes() const {
  const std::scoped_lock lock(mutex_);
  Networks networks = 0;
  for (const auto& [at, node] : known_) {
    if (node.software == Software::current && node.is_live()) networks |= node.networks;
  }
  return networks;
}

Bytes Contacts::remember(Networks network) const {
  const std::scoped_lock lock(mutex_);
  std::vector<const Known*> nodes;
  for (const auto& [at, node] : known_) {
    if ((node.networks & network) != 0) nodes.push_back(&node);
  }
  // If none answers, it may be this machine that is cut off.
  if (std::ranges::any_of(nodes, &Known::is_live)) {
    std::erase_if(nodes, [](const Known* node) { return node->is_gone(); });
  }
  std::ranges::stable_sort(nodes, std::greater(), [](const Known* node) {
    return std::pair(!node->is_closed, node->answered);
  });
  RecordWriter record;
  record.number(kRecordVersion);
  Quota quota;
  size_t strew = 0;
  size_t stock = 0;
  for (const Known* node : nodes) {
    size_t& count = node->software == Software::stock ? stock : strew;
    if (count == kMostRemembered || !quota.admit(node->contact.at)) continue;
    ++count;
    record.number(static_cast<uint64_t>(node->software));
    record.bytes(node->contact.id.view()).bytes(node->contact.at.pack());
  }
  return record.finish();
}

void Contacts::recall(ByteView record, Networks network) try {
  const std::scoped_lock lock(mutex_);
  RecordReader fields(record);
  fields.number(kRecordVersion);
  for (size_t count = 0; count < 2 * kMostRemembered && !fields.at_end(); ++count) {
    const auto software =
        static_cast<Software>(fields.number(static_cast<uint64_t>(Software::current)));
    const auto id = fields.id<NodeId>();
    const Endpoint at = Endpoint::unpack(fields.bytes());
    if (at.port == 0 || scope_of(at) == Scope::unusable) continue;
    Known& node = entry_for(at);
    node.contact.id = id;
    node.software = software;
    node.networks |= network;
  }
} catch (const Error&) {
  // They are only hints, and those before the damage stay.
}

bool Contacts::wait_for_change(Steady::time_point deadline, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  return changed_.wait_until(lock, stop, deadline,
                             [this] { return std::exchange(has_changed_, false); });
}

Steady::duration Contacts::timeout() const {
  const std::scoped_lock lock(mutex_);
  // Where round trips hardly vary, an answer is not late at once.
  return std::clamp<Steady::duration>(mean_ + std::max(4 * deviation_, mean_ / 4), 40ms, 1s);
}

Known& Contacts::entry_for(const Endpoint& at) {
  if (const auto found = known_.find(at); found != known_.end()) return found->second;
  if (known_.size() >= kMostStrewContacts + kMostOtherContacts) make_room();
  return known_[at] = {.contact = {{}, at}, .realm = realm_of(at), .met = Steady::now()};
}

/// As in Kademlia, newcomers cannot push out the strew nodes that have long been there, nor those
/// at a distance at which there are few.
void Contacts::make_room() {
  const NodeId own_id = own_ids_.empty() ? NodeId() : own_ids_.front();
  std::array<size_t, 65> at_distance{};
  size_t strew = 0;
  for (const auto& [at, node] : known_) {
    if (!is_strew_contact(node)) continue;
    ++strew;
    ++at_distance.at(shared_bits(own_id, node.contact.id));
  }
  const auto now = Steady::now();
  const auto dispensability = [&](const auto& each) {
    const Known& node = each.second;
    const bool is_of_excess = is_strew_contact(node) == (strew > kMostStrewContacts);
    const auto unused_for = now - std::max(node.answered.value_or(node.met), node.missed);
    if (!is_strew_contact(node)) return std::tuple(is_of_excess, false, size_t(0), unused_for);
    return std::tuple(is_of_excess, node.is_gone() || unused_for > kNamedAfterAnswer,
                      at_distance.at(shared_bits(own_id, node.contact.id)), node.met - now);
  };
  known_.erase(std::ranges::max_element(known_, {}, dispensability));
}

void Contacts::note_change(const Known& node) {
  if (!is_strew_contact(node)) return;
  has_changed_ = true;
  changed_.notify_all();
}

}  // namespace strew::dht
