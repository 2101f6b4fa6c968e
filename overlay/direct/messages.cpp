#include "overlay/direct/messages.h"

#include <algorithm>

#include "base/record.h"
#include "base/text.h"
#include "overlay/direct/host.h"

namespace strew::direct {
namespace {

constexpr uint64_t kMessageVersion = 1;
constexpr size_t kLongestCause = 500;
constexpr size_t kFrameHeaderSize = 13;

/// A fault's code is its place here. Others, and codes past these, count as the first.
constexpr std::array kSentFaults = {Fault::failed,   Fault::missing,     Fault::unreachable,
                                    Fault::denied,   Fault::corrupt,     Fault::invalid,
                                    Fault::conflict, Fault::newer_format};

RecordReader versioned_record(ByteView bytes) {
  RecordReader record(bytes);
  if (record.number() != kMessageVersion) {
    throw Error(Fault::newer_format, "the two ends run different versions of strew",
                "Upgrade strew.");
  }
  return record;
}

template <typename Enum>
Enum read_enum(RecordReader& record, Enum last) {
  return static_cast<Enum>(record.number(static_cast<uint64_t>(last)));
}

}  // namespace

Bytes encode_presence(const std::vector<dht::Endpoint>& nodes) {
  RecordWriter record;
  record.number(kMessageVersion);
  for (const bool is_v6 : {false, true}) {
    Bytes packed;
    size_t count = 0;
    for (const dht::Endpoint& node : nodes) {
      if (node.is_v6() == is_v6 && count++ < kMostNodesInPresence) packed += node.pack();
    }
    if (!is_v6 || count > 0) record.bytes(packed);
  }
  return record.finish();
}

std::vector<dht::Endpoint> parse_presence(ByteView bytes) {
  std::vector<dht::Endpoint> nodes;
  RecordReader record = versioned_record(bytes);
  for (const bool is_v6 : {false, true}) {
    if (is_v6 && record.at_end()) break;
    const size_t size = is_v6 ? dht::Endpoint::kPackedV6 : dht::Endpoint::kPackedV4;
    for (ByteView packed = record.bytes().substr(0, kMostNodesInPresence * size);
         packed.size() >= size; packed.remove_prefix(size)) {
      const dht::Endpoint node = dht::Endpoint::unpack(packed.substr(0, size));
      if (node.is_v6() == is_v6) nodes.push_back(node);
    }
  }
  return nodes;
}

Bytes encode_failure(const Error& error) {
  // A host that is stopping is an outage to its caller.
  const Fault fault = error.fault() == Fault::cancelled ? Fault::unreachable : error.fault();
  const size_t code = std::ranges::find(kSentFaults, fault) - kSentFaults.begin();
  RecordWriter record;
  record.number(code < kSentFaults.size() ? code : 0);
  return record.bytes(ByteView(error.what()).substr(0, kLongestCause)).finish();
}

Error parse_failure(ByteView bytes) {
  RecordReader record(bytes);
  const uint64_t code = record.number();
  return {kSentFaults.at(code < kSentFaults.size() ? code : 0),
          printable(record.bytes().substr(0, kLongestCause))};
}

Bytes encode_ring(const Ring& ring) {
  RecordWriter record;
  record.number(kMessageVersion).number(static_cast<uint64_t>(ring.way));
  return record.bytes(ring.claim).id(ring.proof).finish();
}

Ring parse_ring(ByteView bytes) {
  RecordReader record = versioned_record(bytes);
  Ring ring{read_enum(record, Ring::Way::quota_used), Bytes(record.bytes()), record.id<Digest>()};
  if (ring.claim.size() > kMostClaimBytes) throw protocol_error();
  return ring;
}

Bytes encode_ring_answer(const RingAnswer& answer) {
  RecordWriter record;
  record.number(static_cast<uint64_t>(answer.kind));
  switch (answer.kind) {
    case RingAnswer::Kind::wait:
      record.number(answer.count);
      break;
    case RingAnswer::Kind::accept:
      record.bytes(answer.outside.pack()).bytes(answer.inside.pack());
      for (const uint16_t port : answer.mapped_ports) record.number(port);
      break;
    case RingAnswer::Kind::refuse:
      record.bytes(encode_failure(*answer.failure));
  }
  return record.finish();
}

RingAnswer parse_ring_answer(ByteView bytes) {
  RecordReader record(bytes);
  RingAnswer answer{read_enum(record, RingAnswer::Kind::refuse)};
  switch (answer.kind) {
    case RingAnswer::Kind::wait:
      answer.count = record.number();
      break;
    case RingAnswer::Kind::accept:
      answer.outside = dht::Endpoint::unpack(record.bytes());
      answer.inside = dht::Endpoint::unpack(record.bytes());
      for (uint16_t& port : answer.mapped_ports) {
        port = static_cast<uint16_t>(record.number(UINT16_MAX));
      }
      break;
    case RingAnswer::Kind::refuse:
      answer.failure = parse_failure(record.bytes());
  }
  return answer;
}

Bytes encode_frame(const Frame& frame) {
  Bytes bytes;
  bytes.reserve(kFrameHeaderSize + frame.body.size());
  bytes += static_cast<char>(frame.kind);
  for (const uint64_t number :
       {uint64_t{frame.request}, uint64_t{frame.rest}, uint64_t{frame.body.size()}}) {
    bytes += to_big_endian(number).substr(4);
  }
  bytes += frame.body;
  return bytes;
}

std::optional<Frame> take_frame(ByteView& bytes) {
  if (bytes.size() < kFrameHeaderSize) return std::nullopt;
  const auto number_at = [&](size_t offset) {
    return static_cast<uint32_t>(from_big_endian(bytes.substr(offset, 4)));
  };
  const auto kind = static_cast<Frame::Kind>(bytes.front());
  const size_t size = number_at(9);
  if (kind > Frame::Kind::failure || size > kLongestFrameBody) throw protocol_error();
  if (bytes.size() < kFrameHeaderSize + size) return std::nullopt;
  const Frame frame{kind, number_at(1), number_at(5), bytes.substr(kFrameHeaderSize, size)};
  bytes.remove_prefix(kFrameHeaderSize + size);
  return frame;
}

Error protocol_error() {
  return {Fault::corrupt, "the other end does not keep to the protocol of direct transfer"};
}

}  // namespace strew::direct
