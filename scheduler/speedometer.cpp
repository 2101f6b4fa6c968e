#include "scheduler/speedometer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cloud/rate_limit.h"

namespace strew {
namespace {

/// After this much work, an older measurement has about a third of its weight.
constexpr double kMemorySeconds = 2;
/// An earlier run's measurement counts as this much work.
constexpr double kAssumedSeconds = 0.125;
/// Either of these is enough to tell a speed.
constexpr double kTellingSeconds = 0.5;
constexpr double kTellingBytes = 4 * kMiB;

}  // namespace

Speedometer::Transfer::Transfer(Speedometer& meter, size_t account, uint64_t size, const Call& call)
    : meter_(meter), account_(account) {
  if (size < kLeastMeasured || call.pulse == nullptr) return;
  const std::scoped_lock lock(meter.mutex_);
  std::list<Flow>& flows = meter.update(account).flows;
  flow_ = flows.insert(flows.end(), {call.pulse, *call.pulse, size});
}

Speedometer::Transfer::~Transfer() {
  if (!flow_) return;
  const std::scoped_lock lock(meter_.mutex_);
  Flow& flow = **flow_;
  const uint64_t rest = completed_ ? flow.size - std::exchange(flow.counted, flow.size) : 0;
  meter_.update(account_, rest).flows.erase(*flow_);
}

Speedometer::Gauge& Speedometer::update(size_t account, uint64_t more) {
  Gauge& gauge = gauges_.at(account);
  const auto now = std::chrono::steady_clock::now();
  const double elapsed = Seconds(now - std::exchange(gauge.updated, now)).count();
  const uint64_t waits = rate_limit_waits();
  const bool held_back = std::exchange(gauge.limit_waits, waits) != waits;
  uint64_t moved = more;
  for (Flow& flow : gauge.flows) {
    const uint64_t done = std::clamp(*flow.pulse - flow.first_pulse, flow.counted, flow.size);
    moved += done - std::exchange(flow.counted, done);
  }
  if (gauge.flows.empty() || held_back) return gauge;
  const double kept = std::exp(-elapsed / kMemorySeconds);
  gauge.bytes = gauge.bytes * kept + static_cast<double>(moved);
  gauge.seconds = gauge.seconds * kept + elapsed;
  gauge.worked = true;
  gauge.trusted = gauge.trusted || gauge.seconds >= kTellingSeconds || gauge.bytes >= kTellingBytes;
  return gauge;
}

void Speedometer::assume(size_t account, uint64_t bytes_per_second) {
  const std::scoped_lock lock(mutex_);
  Gauge& gauge = update(account);
  gauge.bytes = static_cast<double>(bytes_per_second) * kAssumedSeconds;
  gauge.seconds = kAssumedSeconds;
  gauge.trusted = true;
}

std::optional<uint64_t> Speedometer::speed(size_t account) {
  constexpr double kFastest = 1e12;
  const std::scoped_lock lock(mutex_);
  const Gauge& gauge = update(account);
  if (!gauge.trusted || gauge.seconds <= 0) return std::nullopt;
  return static_cast<uint64_t>(std::clamp(gauge.bytes / gauge.seconds, 1.0, kFastest));
}

std::optional<uint64_t> Speedometer::measured_speed(size_t account) {
  const std::optional<uint64_t> known = speed(account);
  const std::scoped_lock lock(mutex_);
  return gauges_[account].worked ? known : std::nullopt;
}

uint64_t Speedometer::backlog(size_t account) {
  const std::scoped_lock lock(mutex_);
  uint64_t bytes = 0;
  for (const Flow& flow : update(account).flows) bytes += flow.size - flow.counted;
  return bytes;
}

}  // namespace strew
