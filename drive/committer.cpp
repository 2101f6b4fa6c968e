#include "drive/committer.h"

#include <algorithm>
#include <utility>

#include "vault/api/health.h"
#include "vault/api/status.h"

namespace strew {
namespace {

using namespace std::chrono_literals;

/// How long an overdue refresh may hold up any request, and one that found nothing.
constexpr auto kRefreshWait = 500ms;
constexpr auto kRefreshWaitForCertainty = 10s;
/// Between looks at the spool.
constexpr auto kSpoolPause = 20ms;

}  // namespace

Committer::Committer(Vault& vault, const CommitterTimes& times)
    : vault_(vault),
      clock_(vault.environment().clock),
      times_(times),
      refresher_(clock_, vault.environment().reporter, refreshing()),
      deliverer_(clock_, vault.environment().reporter, delivering()),
      syncer_(clock_, vault.environment().reporter, syncing()),
      scrubber_(clock_, vault.environment().reporter, scrubbing()) {
  try {
    for (RetryLoop* loop : loops()) loop->start();
  } catch (const std::exception&) {
    join();
    throw;
  }
}

Committer::~Committer() { join(); }

void Committer::note_request() {
  Lock lock(mutex_);
  const Instant now = clock_.instant();
  if (now - std::exchange(last_request_, now) > times_.idle_after && !overdue_since_) {
    overdue_since_ = now;
    refresher_.wake();
  }
  await_refresh(lock, kRefreshWait);
}

void Committer::note_spooling() {
  const Lock lock(mutex_);
  last_write_ = clock_.instant();
  if (!std::exchange(spooled_, true)) deliverer_.wake();
}

void Committer::note_change() {
  const Lock lock(mutex_);
  last_write_ = clock_.instant();
  if (!std::exchange(spooled_, true) || !first_change_) deliverer_.wake();
  first_change_ = first_change_.value_or(last_write_);
}

void Committer::require_current() {
  Lock lock(mutex_);
  await_refresh(lock, kRefreshWaitForCertainty);
  if (!last_refresh_) throw Error(Fault::unreachable, "the accounts have not answered yet");
  try {
    if (refresh_failure_) throw Error(*refresh_failure_);
    lock.unlock();
    vault_.require_quorum("this request");
  } catch (const Error& error) {
    throw Error(Fault::unreachable, error.what(), error.advice());
  }
}

/// `longest` counts from when the refresh became overdue, so requests do not each wait as long.
void Committer::await_refresh(Lock& lock, std::chrono::milliseconds longest) {
  if (!overdue_since_) return;
  const Instant::duration left = *overdue_since_ + longest - clock_.instant();
  if (left > 0s) refreshed_.wait_for(lock, left, [this] { return !overdue_since_; });
}

void Committer::finish() {
  stop();
  vault_.reload();
  if (vault_.waiting_bytes() == 0) return;
  vault_.refresh();
  vault_.commit();
}

bool Committer::ends_within(std::chrono::milliseconds time) {
  const Instant end = system_clock().instant() + time;
  return std::ranges::all_of(loops(), [end](RetryLoop* loop) {
    return loop->ends_within(
        std::chrono::ceil<std::chrono::milliseconds>(end - system_clock().instant()));
  });
}

void Committer::stop() {
  for (RetryLoop* loop : loops()) loop->stop();
}

// The loops wake each other, so all end before any is destroyed.
void Committer::join() {
  stop();
  for (RetryLoop* loop : loops()) loop->join();
}

RetryLoop::Task Committer::refreshing() {
  const auto due = [this] {
    const Lock lock(mutex_);
    if (overdue_since_) return *overdue_since_;
    const bool idle = !first_change_ && *last_refresh_ - last_request_ > times_.idle_after;
    return *last_refresh_ + (idle ? times_.idle_refresh : times_.refresh);
  };
  const auto work = [this](const std::stop_token& /*stop*/) {
    vault_.reload();
    vault_.refresh();
    if (vault_.has_quorum()) found_reachable_ = cached_status(vault_).reachable;
    found_work_ = vault_.waiting_bytes() > 0;
  };
  return {"refreshing", due, work, std::bind_front(&Committer::note_refresh, this)};
}

void Committer::note_refresh(const std::optional<Error>& failure) {
  const Lock lock(mutex_);
  const Instant now = clock_.instant();
  const bool returned = last_refresh_ && !std::ranges::includes(reachable_, found_reachable_);
  if (returned) next_sync_ = now;
  // What a killed server or another command left in the home.
  if (std::exchange(found_work_, false) && !first_change_ && now > last_write_ + times_.busy) {
    first_change_ = now;
  }
  reachable_ = std::exchange(found_reachable_, {});
  refresh_failure_ = failure;
  last_refresh_ = now;
  overdue_since_.reset();
  refreshed_.notify_all();
  for (RetryLoop* loop : {&deliverer_, &syncer_, &scrubber_}) {
    returned ? loop->retry_now() : loop->wake();
  }
}

RetryLoop::Task Committer::delivering() {
  const auto due = [this] {
    const Lock lock(mutex_);
    if (reachable_.empty() || (!spooled_ && !first_change_)) return Instant::max();
    return spooled_ ? next_look_at_spool_ : std::max(next_look_at_spool_, commit_time());
  };
  const auto ended = [this](const std::optional<Error>& failure) {
    if (!failure) return;
    const Lock lock(mutex_);
    // The next try commits, so that only a commit ends the back-off.
    first_change_ = clock_.instant() - times_.busy;
    if (failure->fault() != Fault::full) return;
    // Only a sync finds out that a full account has room again.
    next_sync_ = clock_.instant();
    syncer_.retry_now();
  };
  return {"delivering",
          due,
          [this](const std::stop_token& /*stop*/) { deliver(); },
          ended,
          {times_.retry, times_.longest_retry}};
}

void Committer::deliver() {
  Lock lock(mutex_);
  const Instant now = clock_.instant();
  const bool commits = first_change_ && now >= commit_time();
  if (commits) first_change_.reset();
  spooled_ = false;
  next_look_at_spool_ = now + kSpoolPause;
  lock.unlock();
  if (commits) {
    vault_.commit();
  } else {
    vault_.upload_spool();
  }
}

Instant Committer::commit_time() const {
  return std::min(last_write_ + times_.quiet, *first_change_ + times_.busy);
}

Instant Committer::upkeep_time(Instant planned) const {
  return reachable_.empty() || vault_.read_only() ? Instant::max() : planned;
}

RetryLoop::Task Committer::syncing() {
  const auto due = [this] {
    const Lock lock(mutex_);
    return upkeep_time(next_sync_);
  };
  const auto work = [this](const std::stop_token& stop) {
    const Lock alone(upkeep_mutex_);
    Lock lock(mutex_);
    next_sync_ = clock_.instant() + times_.sync;
    lock.unlock();
    sync(vault_, {.stop = stop});
  };
  const auto ended = [this](const std::optional<Error>& failure) {
    const Lock lock(mutex_);
    if (failure) next_sync_ = clock_.instant();
  };
  return {"mending the accounts", due, work, ended, {times_.longest_retry, times_.longest_retry}};
}

RetryLoop::Task Committer::scrubbing() {
  const auto due = [this] {
    const Lock lock(mutex_);
    // What a sync is about to rebuild would look like damage.
    return next_sync_ <= next_scrub_ ? Instant::max() : upkeep_time(next_scrub_);
  };
  const auto work = [this](const std::stop_token& /*stop*/) {
    const Lock alone(upkeep_mutex_);
    scrub(vault_, times_.scrub_bytes_per_day);
  };
  const auto ended = [this](const std::optional<Error>& /*failure*/) {
    const Lock lock(mutex_);
    next_scrub_ = clock_.instant() + times_.scrub;
  };
  return {"scrubbing", due, work, ended};
}

}  // namespace strew
