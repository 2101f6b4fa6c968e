#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "cloud/account.h"

// One budget of bytes a second for all that the process moves to and from accounts, in both
// directions together. Each kind of account calls `pace` where its bytes move. Any thread may call
// these.
namespace strew {

/// Below this, a server would take the pauses for a dead connection.
inline constexpr uint64_t kLowestRate = 1000;

/// Reads "500K", "2MiB" or "10 MB/s": a size as `parse_size` takes it, for each second. Throws
/// Fault::invalid, also for a rate in bits or one below kLowestRate.
uint64_t parse_rate(std::string_view text);

/// Sets the budget or, if it is empty, lifts it. A process starts without one.
void set_rate_limit(std::optional<uint64_t> bytes_per_second);
std::optional<uint64_t> rate_limit();

/// How much to move between two calls of `pace`: `most`, or less under a low limit.
size_t paced_slice(size_t most);

/// Adds `bytes` to the call's pulse, and waits until the budget has room for them or the call is
/// cancelled. The pulse keeps beating meanwhile, so a call that is held back never looks hung.
void pace(const Call& call, size_t bytes);

/// A number that changes while the limit holds calls back. Such a time says nothing of an
/// account's own speed.
uint64_t rate_limit_waits();

}  // namespace strew
