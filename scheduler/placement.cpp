#include "scheduler/placement.h"

#include <algorithm>
#include <functional>

#include "scheduler/layout.h"

namespace strew {
namespace {

/// An account is slow when the others are this many times as fast. A lower bar would catch one
/// that only has fewer connections than they do on a line that all share.
constexpr double kSlowToWrite = 5;
/// Waiting less than this for a shard is not worth a narrower pack.
constexpr double kBearableSeconds = 1;
/// A slow account still gets this much, which shows when it has become faster.
constexpr double kLeastPart = 1.0 / 32;

std::vector<uint64_t> rooms_descending(const Candidates& accounts) {
  std::vector<uint64_t> rooms;
  rooms.reserve(accounts.size());
  for (const Candidate& account : accounts) rooms.push_back(account.room);
  std::ranges::sort(rooms, std::greater());
  return rooms;
}

uint64_t shard_of(uint64_t size, size_t data_shards) {
  return (size + data_shards - 1) / data_shards;
}

/// The speed that all but the `parity` slowest of the accounts with room reach, and at least
/// `parity` + 1 do. Zero unless that many were measured.
double common_speed(const Candidates& accounts, size_t parity, uint64_t shard_size) {
  std::vector<uint64_t> speeds;
  for (const Candidate& account : accounts) {
    if (account.room >= shard_size) speeds.push_back(account.speed.value_or(0));
  }
  std::ranges::sort(speeds, std::greater());
  return static_cast<double>(speeds.at(std::max(speeds.size() - parity, parity + 1) - 1));
}

/// The capacity is reached when the account after the `parity` roomiest is full. One with less
/// room than that can sit out a pack, and still be filled in time.
bool can_sit_out(Candidates accounts, size_t position, size_t parity, uint64_t size) {
  const uint64_t own = accounts[position].room;
  accounts.erase(accounts.begin() + static_cast<ptrdiff_t>(position));
  const uint64_t deciding = rooms_descending(accounts).at(parity);
  return deciding == kAmpleRoom || (deciding >= size && own <= deciding - size);
}

}  // namespace

uint64_t Room::for_shards() const {
  if (!cost || bytes == kAmpleRoom) return bytes;
  const uint64_t longest = cost(kMaxPackSize);
  uint64_t fits = 0;
  for (uint64_t step = kMaxPackSize / 2; step > 0; step /= 2) {
    if (cost(fits + step) <= bytes % longest) fits += step;
  }
  return bytes / longest * kMaxPackSize + fits;
}

void Room::take(uint64_t shard_size) {
  if (bytes != kAmpleRoom) bytes -= std::min(bytes, cost_of(shard_size));
}

void Room::give_back(uint64_t shard_size) {
  bytes += std::min(cost_of(shard_size), kAmpleRoom - bytes);
}

std::optional<uint64_t> capacity_of(const Candidates& accounts, size_t parity) {
  const std::vector<uint64_t> rooms = rooms_descending(accounts);
  uint64_t total = 0;
  for (size_t i = parity; i < rooms.size(); ++i) {
    if (rooms[i] >= kAmpleRoom - total) return std::nullopt;
    total += rooms[i];
  }
  return total;
}

size_t widest_fit(const Candidates& accounts, size_t parity, uint64_t size) {
  const std::vector<uint64_t> rooms = rooms_descending(accounts);
  for (size_t shards = rooms.size(); shards > parity; --shards) {
    if (rooms[shards - 1] >= shard_of(size, shards - parity)) return shards - parity;
  }
  return 0;
}

uint64_t widest_run(const Candidates& accounts, size_t parity, uint64_t at_least) {
  constexpr uint64_t kLeastWorthwhile = 256 * kKiB;
  size_t data_shards = widest_fit(accounts, parity, std::max(at_least, kLeastWorthwhile));
  if (data_shards == 0) data_shards = widest_fit(accounts, parity, at_least);
  if (data_shards == 0) return 0;
  const uint64_t shard_size = rooms_descending(accounts).at(data_shards + parity - 1);
  return std::min(shard_size, kAmpleRoom / data_shards) * data_shards;
}

uint64_t next_pack_size(const Candidates& accounts, size_t parity, uint64_t at_least) {
  return std::min<uint64_t>(widest_run(accounts, parity, at_least), kMaxPackSize);
}

std::vector<Turn> plan_turns(const Candidates& accounts, size_t parity, uint64_t size) {
  const size_t data_shards = widest_fit(accounts, parity, size);
  const uint64_t shard_size = shard_of(size, std::max<size_t>(data_shards, 1));
  const double common = data_shards == 0 ? 0 : common_speed(accounts, parity, shard_size);
  std::vector<Turn> turns(accounts.size());
  for (size_t i = 0; i < accounts.size(); ++i) {
    const auto speed = static_cast<double>(accounts[i].speed.value_or(UINT64_MAX));
    if (accounts[i].room < shard_size) {
      turns[i] = {Turn::Reason::full, 0};
    } else if (data_shards == 0) {
      turns[i] = {Turn::Reason::too_few, 0};
    } else if (speed * kSlowToWrite < common &&
               speed * kBearableSeconds < static_cast<double>(shard_size)) {
      turns[i] = can_sit_out(accounts, i, parity, size)
                     ? Turn{Turn::Reason::slow, std::max(speed / common, kLeastPart)}
                     : Turn{Turn::Reason::slow_but_needed, 1};
    }
  }
  return turns;
}

}  // namespace strew
