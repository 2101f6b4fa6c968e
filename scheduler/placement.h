#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

// The arithmetic of placing shards on uneven accounts. A pack has at most one shard on an account,
// and `parity` more shards than data shards.
namespace strew {

/// The room of an account that states none.
inline constexpr uint64_t kAmpleRoom = UINT64_MAX;

/// What an account can still take.
struct Room {
  /// What an object of some size takes there. If it is empty, just that size.
  using Cost = std::function<uint64_t(uint64_t)>;

  uint64_t bytes = kAmpleRoom;
  Cost cost;

  uint64_t cost_of(uint64_t size) const { return cost ? cost(size) : size; }
  /// The bytes of shards that fit. Up to kMaxPackSize, one shard of that size does.
  uint64_t for_shards() const;
  void take(uint64_t shard_size);
  void give_back(uint64_t shard_size);
};

/// An account that may be given shards.
struct Candidate {
  /// The bytes of shards that it can take.
  uint64_t room = kAmpleRoom;
  /// How fast it takes them, in bytes a second, if that was measured.
  std::optional<uint64_t> speed;
};
using Candidates = std::vector<Candidate>;

/// The most data that any placement can put on them: all their room but that of the `parity`
/// roomiest. Making every pack as wide as it can be achieves this. Empty if there is no end to it.
std::optional<uint64_t> capacity_of(const Candidates& accounts, size_t parity);

/// The most data shards with which a pack of `size` bytes fits; zero if it does not.
size_t widest_fit(const Candidates& accounts, size_t parity, uint64_t size);

/// The largest pack that fits as widely as one of `at_least` bytes does, though it may be larger
/// than kMaxPackSize. Zero if that one does not fit. A crumb of room is passed over while the
/// others have more.
uint64_t widest_run(const Candidates& accounts, size_t parity, uint64_t at_least);

/// `widest_run`, but at most kMaxPackSize.
uint64_t next_pack_size(const Candidates& accounts, size_t parity, uint64_t at_least);

/// In how many packs an account takes part, and why.
struct Turn {
  enum class Reason {
    even,             ///< It gets a shard of every pack.
    slow,             ///< It would hold the others up, and the vault holds no less without it.
    slow_but_needed,  ///< It holds the others up, but leaving it out would waste their room.
    full,             ///< It has no room for a shard.
    too_few,          ///< It has room, but too few others do.
  };

  Reason reason = Reason::even;
  /// From 0 to 1.
  double part = 1;
};

/// For packs of `size` bytes, in the order of `accounts`. At least `parity` + 1 accounts take part
/// in every pack or, if that many have no room, none does. At most `parity` are `slow`.
std::vector<Turn> plan_turns(const Candidates& accounts, size_t parity, uint64_t size);

}  // namespace strew
