#include "cloud/wrap/decoding_turn.h"

#include <chrono>
#include <condition_variable>
#include <mutex>

#include "cloud/names.h"

namespace strew {
namespace {

struct DecodingTurns {
  std::mutex mutex;
  std::condition_variable_any freed;
  size_t taken = 0;
};

DecodingTurns& decoding_turns() {
  // Calls that were given up on may still use them while the process ends.
  static auto& turns = *new DecodingTurns;
  return turns;
}

}  // namespace

DecodingTurn::DecodingTurn(const Call& call) {
  DecodingTurns& turns = decoding_turns();
  std::unique_lock lock(turns.mutex);
  const auto is_free = [&] { return turns.taken < kMostAtOnce; };
  while (!turns.freed.wait_for(lock, call.stop, std::chrono::milliseconds(200), is_free)) {
    if (call.stop.stop_requested()) throw cancelled_call();
    // That this machine is busy says nothing of the account.
    if (call.pulse != nullptr) ++*call.pulse;
  }
  ++turns.taken;
}

DecodingTurn::~DecodingTurn() {
  DecodingTurns& turns = decoding_turns();
  const std::scoped_lock lock(turns.mutex);
  --turns.taken;
  turns.freed.notify_all();
}

}  // namespace strew
