#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <optional>

#include "base/clock.h"
#include "overlay/dht/endpoint.h"

namespace strew::dht {

/// Tells a family of addresses that has a route but leads nowhere, as IPv6 does in many networks:
/// nothing has come from it, although the other family answers. Loopback is judged apart. Any
/// thread may use it.
class Families {
 public:
  /// `addresses` are those of one network's name. If they are all of one family, the other cannot
  /// stand in for it, and so it is never given up.
  void note_network(const std::vector<Endpoint>& addresses) {
    const std::scoped_lock lock(mutex_);
    for (const Endpoint& at : addresses) {
      if (std::ranges::count(addresses, !at.is_v6(), &Endpoint::is_v6) == 0)
        states_[key_of(at)].is_needed = true;
    }
  }

  void note_heard(const Endpoint& from) {
    const std::scoped_lock lock(mutex_);
    states_[key_of(from)].is_heard = true;
  }

  /// Notes a query, and says whether its answer is worth waiting for.
  bool may_answer(const Endpoint& to, Instant now) {
    const std::scoped_lock lock(mutex_);
    State& state = states_[key_of(to)];
    if (!state.first_asked) state.first_asked = now;
    return state.is_heard || state.is_needed || now < *state.first_asked + kTrial ||
           !states_[{to.is_loopback(), !to.is_v6()}].is_heard;
  }

  /// For when the machine has moved.
  void forget_answers() {
    const std::scoped_lock lock(mutex_);
    for (auto& [key, state] : states_) state = {state.is_needed};
  }

 private:
  static constexpr std::chrono::milliseconds kTrial{200};

  struct State {
    bool is_needed = false;
    bool is_heard = false;
    std::optional<Instant> first_asked;
  };
  using Key = std::pair<bool, bool>;

  static Key key_of(const Endpoint& at) { return {at.is_loopback(), at.is_v6()}; }

  std::mutex mutex_;
  std::map<Key, State> states_;
};

}  // namespace strew::dht
