#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "crypto/signature.h"
#include "overlay/dht/peer.h"

// Signed, replaceable values, kept as BEP 44 items. Anyone who knows the address can read one, and
// so can the nodes that hold it. The calls that take several work on them in parallel, and throw
// the first failure. A salt or a value past its limit is Fault::invalid.
namespace strew::dht {

inline constexpr size_t kMostSaltBytes = 64;
inline constexpr size_t kMostValueBytes = 64 * kKiB;
/// A value up to this size is one item. A longer one is a chain, which appears all at once.
inline constexpr size_t kMostUnchainedBytes = 950;

struct ValueAddress {
  PublicKey key;
  Bytes salt;
  /// If one of strew's nodes answers, stock ones are not asked. That is far cheaper, and misses a
  /// value that only they hold.
  bool strew_nodes_suffice = false;
};

struct Value {
  /// Grows with each change. A reader that remembers it can tell when it is given an older value.
  uint64_t sequence = 0;
  Bytes bytes;
  /// Whether each of the nodes that were joined by name, if it answered, has this one.
  bool is_at_named_nodes = true;
  /// Whether another of strew's nodes has this one.
  bool is_lasting = false;
};

struct ValueWrite {
  Signer signer;
  Bytes salt;
  Bytes bytes;
  /// If not zero, it stands in for the clock's milliseconds.
  uint64_t sequence = 0;
  /// If one of strew's nodes answers, stock ones get no copy. That is far cheaper, but a released
  /// client that has joined only a stock node may not find the value.
  bool strew_nodes_suffice = false;
};

struct Written {
  uint64_t sequence = 0;
  /// Whether strew's nodes took all of it, for kRecordLifetime. Stock ones keep it for two hours.
  bool is_lasting = false;
};

/// The newest value whose signature holds, or nothing if the nodes that answered have none. Throws
/// Fault::corrupt if its owner signed something malformed or a part of its chain is gone, and
/// Fault::newer_format.
std::optional<Value> get_value(Peer& peer, const ValueAddress& address);

/// One address's outcome: `problem` is what get_value would throw about that value alone.
struct ValueRead {
  std::optional<Value> value;
  std::optional<Error> problem;
};

/// In the order of `addresses`. Only a failure of the network is thrown.
std::vector<ValueRead> get_values(Peer& peer, const std::vector<ValueAddress>& addresses);
std::vector<ValueRead> get_values(Router& router, const std::vector<ValueAddress>& addresses);

/// Replaces the value, reads it back and returns its sequence. Putting the bytes that are there
/// already republishes them under the same sequence. A new sequence is past both the old one and
/// the clock's milliseconds, so a value that expired and is replayed stays the older one. Throws
/// Fault::conflict if another writer's value was read back, and Fault::full if no node kept it.
uint64_t put_value(Peer& peer, const ValueWrite& write);
std::vector<uint64_t> put_values(Peer& peer, const std::vector<ValueWrite>& writes);
std::vector<uint64_t> put_values(Router& router, const std::vector<ValueWrite>& writes);
/// The same, and says how long each will last.
std::vector<Written> write_values(Router& router, const std::vector<ValueWrite>& writes);

}  // namespace strew::dht
