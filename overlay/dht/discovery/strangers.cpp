#include "overlay/dht/discovery/strangers.h"

#include <algorithm>
#include <utility>

#include "overlay/dht/contacts.h"

namespace strew::dht {
namespace {

/// Longer than routers keep a port open for those that it has sent to.
constexpr std::chrono::minutes kAcquaintancePeriod{15};
constexpr size_t kMostAcquaintances = 20'000;

}  // namespace

void Strangers::note_sent(const Endpoint& to, Instant now) {
  if (now >= period_ends_) {
    period_ends_ = now + kAcquaintancePeriod;
    earlier_ = std::exchange(lately_, {});
    blind_periods_ = std::max(blind_periods_ - 1, 0);
  }
  if (lately_.size() < kMostAcquaintances) {
    lately_.insert(crowd_of(to));
  } else {
    blind_periods_ = 2;
  }
  farthest_sent_ = std::max<Scope>(farthest_sent_, scope_of(to));
}

void Strangers::note_received(const Endpoint& from) {
  const Bytes crowd = crowd_of(from);
  if (blind_periods_ > 0 || lately_.contains(crowd) || earlier_.contains(crowd)) return;
  farthest_stranger_ = std::max<Scope>(farthest_stranger_, scope_of(from));
}

}  // namespace strew::dht
