#include "overlay/dht/relay.h"

#include <algorithm>

namespace strew::dht {
namespace {

constexpr size_t kMostPairs = 32;
constexpr ptrdiff_t kMostPairsOfAddress = 8;
constexpr size_t kMostPayersInDay = 65'536;
constexpr int64_t kSecondsInDay = 24 * 60 * 60;

}  // namespace

Status Relay::join(const End& caller, const End& host, const Bytes& payer) {
  const std::scoped_lock lock(mutex_);
  if (pairs_.contains(caller.id)) return Status::kept;
  if (left_for(payer) == 0) return Status::full;
  const auto is_payers = [&](const auto& pair) { return pair.second.payer == payer; };
  if (pairs_.size() >= kMostPairs ||
      std::ranges::count_if(pairs_, is_payers) >= kMostPairsOfAddress) {
    return Status::untimely;
  }
  const Line::Notify notify = [this, id = caller.id] { pump(id); };
  pairs_[caller.id] = {{caller.transport, host.transport},
                       caller.transport->expect(caller.id, notify),
                       host.transport->expect(host.id, notify),
                       payer};
  return Status::kept;
}

void Relay::clear() {
  const std::scoped_lock lock(mutex_);
  pairs_.clear();
}

/// An address may go on until it has used as much as is left for all others.
uint64_t Relay::left_for(const Bytes& payer) {
  if (const int64_t today = clock_.now().seconds / kSecondsInDay; today != day_) {
    day_ = today;
    used_ = 0;
    used_by_.clear();
  }
  const auto found = used_by_.find(payer);
  if (found == used_by_.end() && used_by_.size() >= kMostPayersInDay) return 0;
  const uint64_t own = found != used_by_.end() ? found->second : 0;
  const uint64_t left = quota_ - used_;
  return (left - std::min(own, left)) / 2;
}

void Relay::pump(const LineId& caller_id) {
  const std::scoped_lock lock(mutex_);
  const auto found = pairs_.find(caller_id);
  if (found == pairs_.end()) return;
  const Pair& pair = found->second;
  const bool host_goes_on = pass_on(*pair.host, *pair.caller, pair.payer);
  const bool caller_goes_on = pass_on(*pair.caller, *pair.host, pair.payer);
  if (left_for(pair.payer) == 0) {
    pair.caller->close(Ending::quota_used);
    pair.host->close(Ending::quota_used);
  } else if (host_goes_on && caller_goes_on) {
    return;
  }
  pairs_.erase(found);
}

bool Relay::pass_on(Line& from, Line& to, const Bytes& payer) {
  const bool has_ended = from.ending().has_value();
  const Bytes bytes =
      from.take(std::min<uint64_t>(has_ended ? SIZE_MAX : to.room(), left_for(payer)));
  if (!bytes.empty()) {
    used_ += bytes.size();
    used_by_[payer] += bytes.size();
    to.send(bytes);
  }
  return !has_ended;
}

}  // namespace strew::dht
