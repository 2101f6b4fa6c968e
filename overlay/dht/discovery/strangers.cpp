#include "overlay/dht/discovery/strangers.h"

#include <algorithm>
#include <utility>

#include "overlay/dht/contacts.h"

namespace strew::dht {
namespace {

/// Longer than routers keep a port open for those that it has sent to.
constexpr std::chrono::minutes kAcquaintancePeriod{15};
constexpr std::chrono::minutes kWaitForStranger{10};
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

bool Strangers::note_received(const Endpoint& from) {
  const Bytes crowd = crowd_of(from);
  if (blind_periods_ > 0 || lately_.contains(crowd) || earlier_.contains(crowd)) return false;
  farthest_stranger_ = std::max<Scope>(farthest_stranger_, scope_of(from));
  return true;
}

Reach Strangers::reach(Instant now) const {
  if (farthest_stranger_ >= farthest_sent_) return Reach::open;
  return now < opened_ + kWaitForStranger ? Reach::unknown : Reach::closed;
}

}  // namespace strew::dht
