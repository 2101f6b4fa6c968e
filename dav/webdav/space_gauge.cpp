#include "dav/webdav/space_gauge.h"

namespace strew::dav {
namespace {

using namespace std::chrono_literals;

constexpr auto kGoodFor = 10s;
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
  const auto now = std::chrono::steady_clock::now();
  const auto collect = [this](auto deadline) {
    if (!running_.valid() || running_.wait_until(deadline) != std::future_status::ready) return;
    if (const std::optional<Space> space = running_.get()) latest_ = space;
  };
  collect(now);
  if (!running_.valid() && (!started_ || now - *started_ > kGoodFor)) {
    started_ = now;
    running_ = std::async(std::launch::async, try_to_measure, std::ref(vault_));
    collect(now + kLongestWait);
  }
  return latest_;
}

}  // namespace strew::dav
