#include "vault/courier.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "vault/parts.h"
#include "vault/scrub.h"
#include "vault/sync.h"

namespace strew {
namespace {

using namespace std::chrono_literals;

/// How long an overdue refresh may hold up any request, and one that found nothing.
constexpr auto kRequestWait = 500ms;
constexpr auto kCertaintyWait = 10s;
/// Between looks at the spool.
constexpr auto kSpoolPause = 20ms;

}  // namespace

Courier::Courier(Vault& vault, Reporter& reporter, const CourierTimes& times)
    : vault_(vault), reporter_(reporter), times_(times) {
  try {
    for (const auto loop : {&Courier::watch, &Courier::deliver, &Courier::mend}) {
      threads_.emplace_back([this, loop] {
        (this->*loop)();
        const Lock lock(mutex_);
        ++ended_loops_;
        loop_ended_.notify_all();
      });
    }
  } catch (const std::exception&) {
    stop();
    throw;
  }
}

Courier::~Courier() { stop(); }

void Courier::note_request() {
  Lock lock(mutex_);
  const Steady::time_point now = Steady::now();
  if (now - std::exchange(last_request_, now) > times_.idle_after && !overdue_since_) {
    overdue_since_ = now;
    wake_watcher_.notify_one();
  }
  if (overdue_since_ && now < *overdue_since_ + kRequestWait) {
    refreshed_.wait_until(lock, *overdue_since_ + kRequestWait, [this] { return !overdue_since_; });
  }
}

void Courier::note_spooling() {
  const Lock lock(mutex_);
  last_write_ = Steady::now();
  if (!std::exchange(spooled_, true)) wake_deliverer_.notify_one();
}

void Courier::note_change() {
  const Lock lock(mutex_);
  last_write_ = Steady::now();
  if (!std::exchange(spooled_, true) || !first_change_) wake_deliverer_.notify_one();
  first_change_ = first_change_.value_or(last_write_);
}

void Courier::require_current() {
  Lock lock(mutex_);
  if (overdue_since_) {
    refreshed_.wait_until(lock, *overdue_since_ + kCertaintyWait,
                          [this] { return !overdue_since_; });
  }
  if (!last_refresh_) throw Error(Fault::unreachable, "the accounts have not answered yet");
  try {
    if (refresh_failure_) throw Error(*refresh_failure_);
    lock.unlock();
    vault_.require_quorum("this request");
  } catch (const Error& error) {
    throw Error(Fault::unreachable, error.what(), error.next_step());
  }
}

void Courier::finish() {
  stop();
  vault_.reload();
  if (vault_.waiting_bytes() == 0) return;
  vault_.refresh();
  vault_.commit();
}

bool Courier::ends_within(std::chrono::milliseconds time) {
  Lock lock(mutex_);
  return loop_ended_.wait_for(lock, time, [this] { return ended_loops_ == threads_.size(); });
}

void Courier::stop() {
  const Lock lock(mutex_);
  stopping_ = true;
  wake_deliverer_.notify_one();
  wake_watcher_.notify_one();
  wake_mender_.notify_one();
}

void Courier::deliver() {
  Lock lock(mutex_);
  for (CourierTimes::Millis retry = times_.retry; !stopping_;) {
    if (!quorum_ || (!spooled_ && !first_change_)) {
      wake_deliverer_.wait(lock);
      continue;
    }
    const Steady::time_point now = Steady::now();
    const Steady::time_point due = spooled_ ? next_try_ : std::max(next_try_, commit_time());
    if (now < due) {
      wake_deliverer_.wait_until(lock, due);
      continue;
    }
    const bool commits = first_change_ && now >= commit_time();
    if (commits) first_change_.reset();
    spooled_ = false;
    const std::optional<Error> failure = attempt(lock, "delivering", [&] {
      if (commits) {
        vault_.commit();
      } else {
        vault_.upload_spool();
      }
    });
    next_try_ = failure ? Steady::now() + retry : now + kSpoolPause;
    if (failure) {
      first_change_ = first_change_.value_or(now);
      // Only a sync finds out that a full account has room again.
      if (failure->fault() == Fault::full) next_sync_ = std::min(next_sync_, next_try_);
      retry = std::min(retry * 2, times_.longest_retry);
    } else if (commits) {
      retry = times_.retry;
    }
  }
}

Courier::Steady::time_point Courier::commit_time() const {
  return std::min(last_write_ + times_.quiet, *first_change_ + times_.busy);
}

void Courier::watch() {
  Lock lock(mutex_);
  while (!stopping_) {
    if (!overdue_since_ && Steady::now() < refresh_time()) {
      wake_watcher_.wait_until(lock, refresh_time());
      continue;
    }
    std::vector<size_t> reachable;
    bool work_waits = false;
    refresh_failure_ = attempt(lock, "refreshing", [&] {
      vault_.reload();
      vault_.refresh();
      if (vault_.has_quorum()) reachable = vault_.parts().connections()->grid().reachable();
      work_waits = vault_.waiting_bytes() > 0;
    });
    note_refresh(std::move(reachable), work_waits);
  }
}

Courier::Steady::time_point Courier::refresh_time() const {
  const bool idle = !first_change_ && *last_refresh_ - last_request_ > times_.idle_after;
  return *last_refresh_ + (idle ? times_.idle_refresh : times_.refresh);
}

void Courier::note_refresh(std::vector<size_t> reachable, bool work_waits) {
  const Steady::time_point now = Steady::now();
  const bool returned = last_refresh_ && !std::ranges::includes(reachable_, reachable);
  if (returned) next_try_ = next_sync_ = now;
  // What a killed server or another command left in the home.
  if (work_waits && !first_change_ && now > last_write_ + times_.busy) first_change_ = now;
  quorum_ = !reachable.empty();
  reachable_ = std::move(reachable);
  last_refresh_ = now;
  overdue_since_.reset();
  refreshed_.notify_all();
  wake_deliverer_.notify_one();
  wake_mender_.notify_one();
}

void Courier::mend() {
  Lock lock(mutex_);
  while (!stopping_) {
    if (!quorum_ || vault_.read_only()) {
      wake_mender_.wait(lock);
    } else if (Steady::now() < std::min(next_sync_, next_scrub_)) {
      wake_mender_.wait_until(lock, std::min(next_sync_, next_scrub_));
    } else if (Steady::now() < next_sync_) {
      attempt(lock, "scrubbing", [this] { scrub(vault_, times_.scrub_bytes_per_day); });
      next_scrub_ = Steady::now() + times_.scrub;
    } else {
      next_sync_ = Steady::now() + times_.sync;
      if (attempt(lock, "mending the accounts", [this] { sync(vault_); })) {
        next_sync_ = std::min(next_sync_, Steady::now() + times_.longest_retry);
      }
    }
  }
}

std::optional<Error> Courier::attempt(Lock& lock, const char* job,
                                      const std::function<void()>& work) {
  std::optional<Error> failure;
  lock.unlock();
  try {
    work();
  } catch (const std::exception&) {
    failure = current_error();
  }
  lock.lock();
  const std::string text = failure ? failure->full_text() : "";
  if (std::exchange(last_failures_[job], text) != text && failure) {
    reporter_.warn(fmt::format("{} failed, and will be tried again: {}", job, text));
  }
  return failure;
}

}  // namespace strew
