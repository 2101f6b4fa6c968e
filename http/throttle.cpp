#include "http/throttle.h"

#include <algorithm>

#include "http/message.h"

namespace strew::http {
namespace {

using namespace std::chrono_literals;

constexpr auto kShortestGap = 250ms;
constexpr auto kLongestWait = 6s;
constexpr size_t kMostNetworks = 1024;

}  // namespace

bool Throttle::attempt(const std::string& network, const std::function<bool()>& is_right) {
  for (Millis waited{}; waited < kLongestWait;) {
    std::unique_lock lock(mutex_);
    const std::string key = key_of(network);
    const Millis wait = time_to_turn(key);
    if (wait <= 0ms) {
      if (is_right()) return true;
      count_failure(key);
      return false;
    }
    lock.unlock();
    clock_.sleep(wait, {});
    waited += wait;
  }
  throw HttpError(429, "too many wrong passwords have come from this address")
      .with_field("Retry-After", std::to_string(kLongestWait.count()));
}

void Throttle::note_failure(const std::string& network) {
  const std::scoped_lock lock(mutex_);
  count_failure(key_of(network));
}

Throttle::Millis Throttle::now() const {
  const Timestamp time = clock_.now();
  return Millis(time.seconds * 1000 + time.nanoseconds / 1'000'000);
}

std::string Throttle::key_of(const std::string& network) {
  // A failure in the future means that the clock was set back.
  std::erase_if(records_, [present = now()](const auto& item) {
    return abs(present - item.second.last_failure) > kMemory;
  });
  // Past the cap, all further networks share one record.
  return records_.size() < kMostNetworks || records_.contains(network) ? network : "";
}

Throttle::Millis Throttle::time_to_turn(const std::string& key) const {
  const auto found = records_.find(key);
  if (found == records_.end() || found->second.failures < kFreeGuesses) return 0ms;
  const Record& record = found->second;
  const Millis gap = std::min(kShortestGap * (record.failures - kFreeGuesses + 1), kLongestGap);
  return gap - abs(now() - record.last_failure);
}

void Throttle::count_failure(const std::string& key) {
  Record& record = records_[key];
  record.failures = std::min(record.failures + 1, 1000);
  record.last_failure = now();
}

}  // namespace strew::http
