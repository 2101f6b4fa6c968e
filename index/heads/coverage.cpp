#include "index/heads/coverage.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"

namespace strew {

std::string HeadName::object_name() const {
  return fmt::format("heads/{}-{:016x}-{}", device.hex(), counter, hash.hex());
}

std::optional<HeadName> HeadName::parse(std::string_view object_name) {
  if (object_name.size() != HeadName().object_name().size()) return std::nullopt;
  const auto device = DeviceId::parse_hex(object_name.substr(6, 16));
  const auto counter = from_hex(object_name.substr(23, 16));
  const auto hash = HeadHash::parse_hex(object_name.substr(40));
  if (!device || !counter || !hash) return std::nullopt;
  const HeadName name{*device, from_big_endian(*counter), *hash};
  return name.object_name() == object_name ? std::optional(name) : std::nullopt;
}

bool Coverage::covers(const HeadName& head) const {
  const auto heads = recent_.find(head.device);
  if (heads == recent_.end()) return false;
  const uint64_t newest = heads->second.rbegin()->counter;
  return heads->second.contains(head) || (newest >= kWindow && head.counter <= newest - kWindow);
}

bool Coverage::covers(const Coverage& other) const {
  return std::ranges::all_of(other.recent_, [this](const auto& device) {
    return std::ranges::all_of(device.second,
                               [this](const HeadName& head) { return covers(head); });
  });
}

uint64_t Coverage::newest_counter(const DeviceId& device) const {
  const auto heads = recent_.find(device);
  return heads == recent_.end() ? 0 : heads->second.rbegin()->counter;
}

uint64_t Coverage::weight() const {
  uint64_t sum = 0;
  for (const auto& [device, heads] : recent_) sum += heads.rbegin()->counter;
  return sum;
}

Coverage Coverage::only(const DeviceId& device) const {
  Coverage part;
  if (const auto heads = recent_.find(device); heads != recent_.end()) part.recent_.insert(*heads);
  return part;
}

void Coverage::add(const HeadName& head) {
  std::set<HeadName>& heads = recent_[head.device];
  heads.insert(head);
  while (heads.rbegin()->counter - heads.begin()->counter >= kWindow) heads.erase(heads.begin());
}

void Coverage::add(const Coverage& other) {
  for (const auto& [device, heads] : other.recent_) {
    for (const HeadName& head : heads) add(head);
  }
}

Bytes Coverage::encode() const {
  RecordWriter out;
  for (const auto& [device, heads] : recent_) {
    for (const HeadName& head : heads) out.id(device).number(head.counter).id(head.hash);
  }
  return out.finish();
}

Coverage Coverage::decode(ByteView record) {
  Coverage coverage;
  for (RecordReader in(record); !in.at_end();) {
    coverage.add(HeadName{in.id<DeviceId>(), in.number(), in.id<HeadHash>()});
  }
  return coverage;
}

}  // namespace strew
