#include "drive/space_gauge.h"

namespace strew {
namespace {

using namespace std::chrono_literals;

constexpr auto kSpaceGoodFor = 10s;
constexpr auto kLongestWait = 500ms;

std::optional<Space> try_to_measure(Vault& vault) {
  try {
    return measure_space(vault);
  } catch (const Error&) {
    return std::nullopt;  // Accounts that are away have been warned about.
  }
}

}  // namespace

std::optional<Space> SpaceGauge::read() {
  const std::scoped_lock lock(mutex_);
  const Instant now = vault_.environment().clock.instant();
  const auto collect = [this](std::chrono::milliseconds time) {
    if (!running_.valid() || running_.wait_for(time) != std::future_status::ready) return;
    if (const std::optional<Space> space = running_.get()) latest_ = space;
  };
  collect({});
  if (!running_.valid() && (!started_ || now - *started_ > kSpaceGoodFor)) {
    started_ = now;
    running_ = std::async(std::launch::async, try_to_measure, std::ref(vault_));
    collect(kLongestWait);
  }
  return latest_;
}

}  // namespace strew
