#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "scheduler/account_pool.h"
#include "scheduler/read_advice.h"

namespace strew {

/// What reading has taught about accounts and shards, beyond the pool's health. Any thread may
/// call it. Accounts are known by their position in the pool.
class Reputation {
 public:
  using Duration = std::chrono::steady_clock::duration;

  /// How willingly a shard is asked for, best first.
  enum class Standing {
    good,
    doubtful,  ///< It was found damaged, or its account was lately slow or wrong.
    absent,    ///< Its account is offline or denied, but may be tried as a last resort.
    hopeless,  ///< That was tried a moment ago.
  };

  /// `pool` and `reporter` must outlive this.
  Reputation(AccountPool& pool, Reporter& reporter);

  Standing standing(size_t account, const ShardId& shard) const;
  /// After how long a fetch that still moves bytes is slow, going by the other accounts' pace.
  Duration time_allowed(size_t account, size_t size) const;

  /// How fast the accounts give shards. A fetch that outlives this may keep it.
  const std::shared_ptr<Speedometer>& speeds() const { return speeds_; }
  /// An account that has not been measured is taken to be as fast as the fastest, so that it gets
  /// its chance. Empty if none has been.
  std::optional<Prospect> prospect(size_t account) const;
  /// True now and then, starting with the first call: an account that reads go around should be
  /// asked too, to see whether it is still slow.
  bool is_due_for_trial(size_t account);

  /// Whether an absent account is worth more than a brief try: it only asked for a rest, or it
  /// went offline on a hasty failure.
  bool deserves_patience(size_t account) const;

  void note_success(size_t account, size_t size, Duration took);
  /// Tells the pool. A failure is `hasty` if a patient call might have got past it; a later
  /// success then brings the account back.
  void note_failure(size_t account, const Error& error, bool hasty);
  /// An absent account was tried in vain. If it had no patience left to claim, it is hopeless for
  /// `Timeouts::write`.
  void note_last_resort_failed(size_t account);
  void note_damaged(const ShardId& shard);
  void note_mended(const ShardId& shard);

  /// These warn, once for each account, of a fault that a read has got around. A slow or wrong
  /// account is then doubtful for `Timeouts::last`.
  void blame_for_delay(size_t account);
  void blame_for_loss(size_t account);
  void blame_for_wrong_bytes(size_t account);

  /// The shards noted as damaged since the last call.
  std::vector<ShardId> take_damaged();

 private:
  using Moment = std::chrono::steady_clock::time_point;

  struct Record {
    Moment doubtful_until = Moment::min();
    Moment hopeless_until = Moment::min();
    Moment next_trial = Moment::min();
    /// The text of a hasty failure. Other reasons for being offline are not a read's to lift.
    std::string hasty_cause;
    /// Of the latest fetch.
    size_t fetched = 0;
    Duration took{};
    bool warned_of_delay = false;
    bool warned_of_damage = false;
  };

  void doubt(size_t account);
  void warn_once(size_t account, bool Record::*warned, std::string_view complaint,
                 NextStep step = NextStep::none);

  AccountPool& pool_;
  Reporter& reporter_;
  const std::shared_ptr<Speedometer> speeds_;
  mutable std::mutex mutex_;
  std::vector<Record> records_;
  std::map<ShardId, bool> damaged_;  // True until it is taken.
};

}  // namespace strew
