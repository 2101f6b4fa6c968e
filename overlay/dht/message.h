#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "base/bytes.h"
#include "base/id.h"
#include "overlay/dht/endpoint.h"

// The queries and replies of docs/dht.md, apart from their encoding.
namespace strew::dht {

/// A node's id, or a key that records are kept under: they share one space.
using NodeId = Id<struct NodeTag, 20>;

/// A message's arguments or results. The field "v" holds its value still bencoded, and the
/// list "values" is a record of its strings.
struct Fields {
  std::map<std::string, std::variant<int64_t, Bytes>, std::less<>> values;

  Fields& set(const std::string& name, int64_t value) {
    values[name] = value;
    return *this;
  }
  Fields& set(const std::string& name, ByteView value) {
    values[name] = Bytes(value);
    return *this;
  }

  /// Each is empty if the field is absent, or of another type or length.
  std::optional<int64_t> number(std::string_view name) const {
    const auto* value = find<int64_t>(name);
    return value != nullptr ? std::optional(*value) : std::nullopt;
  }
  ByteView bytes(std::string_view name) const {
    const auto* value = find<Bytes>(name);
    return value != nullptr ? ByteView(*value) : ByteView();
  }
  template <typename IdType>
  std::optional<IdType> id(std::string_view name) const {
    const ByteView value = bytes(name);
    return value.size() == IdType::kSize ? std::optional(IdType::from_bytes(value)) : std::nullopt;
  }

 private:
  template <typename Type>
  const Type* find(std::string_view name) const {
    const auto found = values.find(name);
    return found != values.end() ? std::get_if<Type>(&found->second) : nullptr;
  }
};

/// Whether strangers can reach a socket. It is taken for closed if none has for some minutes.
enum class Reach : uint8_t { unknown, open, closed };

struct Query {
  std::string name;
  Fields arguments;
  /// Of one that was received, this machine's address at which it arrived.
  Address local_ip;
  /// Of that address.
  Reach reach = Reach::unknown;
};

/// Time-outs use real time, as the other end's do.
inline std::chrono::steady_clock::time_point real_time() {
  return std::chrono::steady_clock::now();
}

/// Where a reply names the nodes of a family (BEP 32).
inline const char* nodes_field(bool is_v6) { return is_v6 ? "nodes6" : "nodes"; }

inline constexpr const char* kListQuery = "strew_list";
inline constexpr const char* kAddQuery = "strew_add";
inline constexpr const char* kHandQuery = "strew_hand";

/// The fields that strew adds to every kind of query or reply.
inline constexpr const char* kVersionField = "sv";
inline constexpr const char* kNonceField = "sn";
inline constexpr const char* kTokenField = "st";
inline constexpr const char* kGreetingField = "sh";
inline constexpr const char* kOffersField = "sr";
inline constexpr const char* kStrewOnlyField = "so";
inline constexpr const char* kStrewNodesField = "sc";
inline constexpr const char* kClosedField = "sx";
inline constexpr int64_t kProtocolVersion = 2;

/// The bits of kOffersField: what a node does for direct transfer.
inline constexpr int64_t kOffersRings = 1;
inline constexpr int64_t kOffersRelay = 2;
/// It has reason to think that anybody can reach it.
inline constexpr int64_t kOffersOpenPort = 4;

inline bool offers(const Fields& reply, int64_t bit) {
  return (reply.number(kOffersField).value_or(0) & bit) != 0;
}

/// What became of a record, as a reply's "status" gives it.
enum class Status : uint8_t { kept, stale, full, refused, untimely };

inline Fields reply_with(Status status) {
  return Fields().set("status", static_cast<int64_t>(status));
}

inline bool has_status(const Fields& reply, Status status) {
  return reply.number("status") == static_cast<int64_t>(status);
}

}  // namespace strew::dht
