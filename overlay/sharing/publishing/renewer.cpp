#include "overlay/sharing/publishing/renewer.h"

#include <cstdlib>

namespace strew {

Renewer::Renewer(const Vault& vault, Surroundings surroundings, const RenewerTimes& times,
                 Reporter& log)
    : vault_(vault),
      clock_(vault.environment().clock),
      surroundings_(std::move(surroundings)),
      times_(times),
      backoff_(times.look, times.check),
      failures_(log),
      loop_(clock_, log,
            {.name = "following the networks",
             .due = [this] { return changed_ ? Instant::min() : next_look_; },
             .work = [this](const std::stop_token& stop) { look(stop); },
             .backoff = {times.look, times.check}}) {
  loop_.start();
}

void Renewer::note_settled() {
  if (!changed_.exchange(true)) loop_.wake();
}

void Renewer::look(const std::stop_token& stop) {
  next_look_ = clock_.instant() + times_.look;
  if (changed_.exchange(false)) {
    not_before_ = Instant::min();
    next_turn_ = Timestamp();
  }
  surroundings_.with_network([](Network& network) { network.note_in_home(); });
  if (!next_turn_ || clock_.instant() < not_before_) return;
  const Timestamp now = clock_.now();
  const bool checks =
      !last_check_ ||
      std::chrono::seconds(std::abs(now.seconds - last_check_->seconds)) >= times_.check;
  if (!checks && now < *next_turn_) return;

  Pending failure;
  try {
    renew(checks, stop);
    last_check_ = checks ? now : last_check_;
    backoff_.reset();
  } catch (const Error& error) {
    failure = error;
    not_before_ = clock_.instant() + backoff_.after(error);
  }
  failures_.note("renewing shares in the network", failure);
}

void Renewer::renew(bool checks, const std::stop_token& stop) {
  next_turn_ = outlook().next_turn;
  if (!next_turn_ || (!checks && clock_.now() < *next_turn_)) return;
  Renewal renewal(vault_, surroundings_.with_network);
  if (checks) renewal.check();
  while (!stop.stop_requested()) {
    if (renewal.take_need_to_announce()) surroundings_.announce();
    next_turn_ = outlook().next_turn;
    if (!next_turn_ || clock_.now() < *next_turn_) break;
    // What another device has ended long ago must not come back once its withdrawal has expired.
    surroundings_.require_current();
    const std::optional<std::chrono::seconds> rest = renewal.send_next();
    if (!rest) break;
    clock_.sleep(*rest, stop);
  }
  if (const Pending failure = renewal.failure()) throw Error(*failure);
}

RenewalOutlook Renewer::outlook() const {
  RenewalOutlook found;
  surroundings_.with_network([&](Network& network) { found = renewal_outlook(vault_, network); });
  return found;
}

}  // namespace strew
