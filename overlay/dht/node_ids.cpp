#include "overlay/dht/node_ids.h"

#include <algorithm>

#include "base/file.h"
#include "base/record.h"
#include "crypto/key.h"

namespace strew::dht {
namespace {

constexpr uint64_t kIdentitiesVersion = 1;
constexpr size_t kMostIdentities = 64;
/// BEP 42 ties the first three bytes to the last.
constexpr size_t kFirstChangingByte = 15;
constexpr size_t kChangingBytes = 4;

}  // namespace

Bytes encode_identities(const std::vector<NodeIdentity>& identities) {
  RecordWriter list;
  for (const NodeIdentity& each : identities) {
    list.bytes(
        RecordWriter().bytes(each.at.pack()).id(each.id).bytes(each.outside.view()).finish());
  }
  return RecordWriter().number(kIdentitiesVersion).bytes(list.finish()).finish();
}

std::vector<NodeIdentity> parse_identities(ByteView bytes) {
  RecordReader record(bytes);
  record.number(kIdentitiesVersion);
  std::vector<NodeIdentity> identities;
  for (RecordReader list = record.record(); !list.at_end();) {
    RecordReader each = list.record();
    identities.push_back(
        {Endpoint::unpack(each.bytes()), each.id<NodeId>(), Address::from_bytes(each.bytes())});
  }
  return identities;
}

NodeIds::NodeIds(std::filesystem::path file, Reporter* reporter)
    : file_(std::move(file)), reporter_(reporter) {
  try {
    if (!file_.empty()) identities_ = parse_identities(read_file(file_, 64 * kKiB));
  } catch (const std::exception&) {
    // New ids will do.
  }
}

NodeIdentity NodeIds::recall(const Endpoint& at) const {
  const std::scoped_lock lock(mutex_);
  const auto same = std::ranges::find(identities_, at, &NodeIdentity::at);
  if (same != identities_.end()) return *same;
  const auto neighbour = std::ranges::find_if(
      identities_, [&](const NodeIdentity& each) { return each.at.ip.subnet() == at.ip.subnet(); });
  if (neighbour == identities_.end()) return {at};
  NodeIdentity identity{at, neighbour->id, neighbour->outside};
  copy_bytes(random_bytes(kChangingBytes), &identity.id.writable()[kFirstChangingByte]);
  return identity;
}

uint16_t NodeIds::last_port() const {
  const std::scoped_lock lock(mutex_);
  return identities_.empty() ? 0 : identities_.front().at.port;
}

void NodeIds::note(const NodeIdentity& identity) try {
  const std::scoped_lock lock(mutex_);
  if (!identities_.empty() && identities_.front() == identity) return;
  std::erase_if(identities_, [&](const NodeIdentity& each) { return each.at == identity.at; });
  // A subnet whose addresses keep changing must not push the others out.
  const auto is_neighbour = [&](const NodeIdentity& each) {
    return each.at.ip.subnet() == identity.at.ip.subnet();
  };
  if (std::ranges::count_if(identities_, is_neighbour) >= ptrdiff_t{kMostIdentities / 4}) {
    identities_.erase(std::find_if(identities_.rbegin(), identities_.rend(), is_neighbour).base() -
                      1);
  }
  identities_.insert(identities_.begin(), identity);
  identities_.resize(std::min(identities_.size(), kMostIdentities));
  if (!file_.empty()) write_file_durably(file_, encode_identities(identities_));
} catch (const std::exception&) {
  if (reporter_ != nullptr) reporter_->warn(current_error().within("cannot keep the node's id"));
}

}  // namespace strew::dht
