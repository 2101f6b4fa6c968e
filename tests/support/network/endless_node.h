#pragma once

#include <chrono>
#include <map>
#include <string>
#include <thread>

#include "base/record.h"
#include "overlay/dht/transport.h"

namespace strew::dht {

/// A node whose set under one target goes on for 250 pages or so, each sent after `delay`. Its
/// members are true, and its pages are in order.
class EndlessNode final : public Service {
 public:
  /// With `claimed`, it says that it holds just what that digest is of.
  EndlessNode(const NodeId& target, std::chrono::milliseconds delay, Bytes claimed = {})
      : claimed_(std::move(claimed)), target_(target), delay_(delay) {}

  std::string address() const { return transport_.address().text(); }

  Answer answer(const Query& query, const Endpoint& /*from*/) override {
    Fields fields;
    fields.set(kVersionField, kProtocolVersion).set("members", RecordWriter().finish());
    const Fields& arguments = query.arguments;
    if (query.name != kListQuery || arguments.id<NodeId>("target") != target_) return {fields};
    fields.set("more", 1).set("digest", claimed_);
    const auto next = members_.upper_bound(Bytes(arguments.bytes("after")));
    if (arguments.bytes("last").empty() || next == members_.end()) return {fields};
    // Only the first range goes on, so that the members last.
    if (arguments.bytes("last") != "\x20") return {fields.set("more", 0), true};
    std::this_thread::sleep_for(delay_);
    next->second.sign(signer_, target_);
    return {fields.set("members", RecordWriter().bytes(next->second.encode()).finish()), true};
  }
  std::optional<Item> find_item(const NodeId& /*target*/) override { return std::nullopt; }
  void keep_item(const Item& /*item*/, const Endpoint& /*from*/) override {}

 private:
  std::map<Bytes, Member> invent_members() const {
    std::map<Bytes, Member> members;
    for (int id = 0; id < 2000; ++id) {
      Member member{.kind = Member::Kind::posting,
                    .name = std::to_string(id),
                    .issued = milliseconds_of(system_clock().now())};
      member.publisher = signer_.public_key();
      members.emplace(member.slot(), member);
    }
    return members;
  }

  const Bytes claimed_;
  const NodeId target_;
  const std::chrono::milliseconds delay_;
  const Signer signer_{random_id<Key>()};
  std::map<Bytes, Member> members_ = invent_members();
  Transport transport_{resolve(parse_host_port("127.0.0.1:0")).at(0), this};
};

}  // namespace strew::dht
