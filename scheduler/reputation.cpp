#include "scheduler/reputation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "cloud/rate_limit.h"

namespace strew {
namespace {

/// An account is slow when it takes this many times as long as the slowest of the others.
constexpr int kSlack = 4;

auto now() { return std::chrono::steady_clock::now(); }

}  // namespace

Reputation::Reputation(AccountPool& pool, Reporter& reporter)
    : pool_(pool),
      reporter_(reporter),
      speeds_(std::make_shared<Speedometer>(pool.size())),
      records_(pool.size()) {}

Reputation::Standing Reputation::standing(size_t account, const ShardId& shard) const {
  const bool reachable = is_reachable(pool_.health(account));
  const std::scoped_lock lock(mutex_);
  const Record& record = records_[account];
  if (!reachable) return now() < record.hopeless_until ? Standing::hopeless : Standing::absent;
  const bool doubtful = now() < record.doubtful_until || damaged_.contains(shard);
  return doubtful ? Standing::doubtful : Standing::good;
}

Reputation::Duration Reputation::time_allowed(size_t account, size_t size) const {
  const std::scoped_lock lock(mutex_);
  Duration expected{};
  for (size_t other = 0; other < records_.size(); ++other) {
    const Record& record = records_[other];
    if (other == account || record.fetched == 0) continue;
    const auto times = static_cast<int64_t>((size + record.fetched - 1) / record.fetched);
    expected = std::max(expected, record.took * times);
  }
  return kSlack * (pool_.timeouts().hedge + expected);
}

std::optional<Prospect> Reputation::prospect(size_t account) const {
  std::optional<uint64_t> speed = speeds_->speed(account);
  if (!speed) {
    for (const size_t other : pool_.everyone()) speed = std::max(speed, speeds_->speed(other));
  }
  if (!speed) return std::nullopt;
  return Prospect{static_cast<double>(std::min(*speed, rate_limit().value_or(*speed))),
                  speeds_->backlog(account)};
}

bool Reputation::is_due_for_trial(size_t account) {
  const std::scoped_lock lock(mutex_);
  Moment& next = records_[account].next_trial;
  if (now() < next) return false;
  next = now() + pool_.timeouts().write;
  return true;
}

bool Reputation::deserves_patience(size_t account) const {
  const std::optional<Error> problem = pool_.problem(account);
  const std::scoped_lock lock(mutex_);
  return !problem || problem->retry_after().count() > 0 ||
         records_[account].hasty_cause == problem->what();
}

void Reputation::note_success(size_t account, size_t size, Duration took) {
  const std::optional<Error> problem = pool_.problem(account);
  const std::scoped_lock lock(mutex_);
  Record& record = records_[account];
  record.fetched = size;
  record.took = took;
  record.hopeless_until = Moment::min();
  if (problem && std::exchange(record.hasty_cause, {}) == problem->what()) {
    pool_.note_recovery(account);
  }
}

void Reputation::note_failure(size_t account, const Error& error, bool hasty) {
  if (!is_reachable(pool_.health(account))) return;
  {
    const std::scoped_lock lock(mutex_);
    records_[account].hasty_cause.clear();
    if (hasty && error.retry_after().count() == 0) records_[account].hasty_cause = error.what();
  }
  pool_.note_failure(account, error);
}

void Reputation::note_last_resort_failed(size_t account) {
  const std::scoped_lock lock(mutex_);
  Record& record = records_[account];
  if (std::exchange(record.hasty_cause, {}).empty())
    record.hopeless_until = now() + pool_.timeouts().write;
}

void Reputation::note_damaged(const ShardId& shard) {
  const std::scoped_lock lock(mutex_);
  damaged_[shard] = true;
}

void Reputation::note_mended(const ShardId& shard) {
  const std::scoped_lock lock(mutex_);
  damaged_.erase(shard);
}

void Reputation::blame_for_delay(size_t account) {
  doubt(account);
  warn_once(account, &Record::warned_of_delay, "is slow; reading from the others instead");
}

void Reputation::blame_for_loss(size_t account) {
  warn_once(account, &Record::warned_of_damage,
            "lacks some of its data, which was read from parity", NextStep::sync_to_mend);
}

void Reputation::blame_for_wrong_bytes(size_t account) {
  doubt(account);
  warn_once(account, &Record::warned_of_damage, "gave damaged data, which was read from parity",
            NextStep::sync_to_mend);
}

std::vector<ShardId> Reputation::take_damaged() {
  const std::scoped_lock lock(mutex_);
  std::vector<ShardId> shards;
  for (auto& [shard, is_news] : damaged_) {
    if (std::exchange(is_news, false)) shards.push_back(shard);
  }
  return shards;
}

void Reputation::doubt(size_t account) {
  const std::scoped_lock lock(mutex_);
  records_[account].doubtful_until = now() + pool_.timeouts().last;
}

void Reputation::warn_once(size_t account, bool Record::*warned, std::string_view complaint,
                           NextStep step) {
  {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(records_[account].*warned, true)) return;
  }
  reporter_.warn(
      {fmt::format("account {} {}", quote(pool_.member(account).name), complaint), step});
}

}  // namespace strew
