#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/clock.h"
#include "dav/webdav/place.h"

namespace strew::dav {

inline constexpr size_t kMaxLocks = 10'000;
inline constexpr size_t kMaxLockOwnerSize = 4 * kKiB;
inline constexpr std::chrono::seconds kLongestLock{3600};

/// A write lock: RFC 4918, sections 6 and 7.
struct Lock {
  /// The locked resource, as the client spelt it.
  std::string href;
  bool exclusive = true;
  /// Whether it covers all that lies below.
  bool deep = true;
  /// The client's DAV:owner element, or nothing.
  std::string owner;
  std::string token;
  int64_t expires = 0;  ///< In Timestamp's seconds.
};

using Tokens = std::set<std::string>;

/// The locks of one server. They live in its memory, and bind neither commands nor other devices,
/// whose changes are merged instead. All spellings of a place share its locks. Any thread may
/// call it.
class LockTable {
 public:
  /// `clock` must outlive it.
  explicit LockTable(Clock& clock) : clock_(clock) {}

  /// The locks that apply to `place`.
  std::vector<Lock> covering(const Place& place) const;
  /// The same, as the content of DAV:lockdiscovery.
  std::string discover(const Place& place) const;
  std::string describe(const Lock& lock) const;

  /// Both throw HttpError (423) unless `tokens` allow a change: to `place` itself, or to it and
  /// everything below.
  void require(const Place& place, const Tokens& tokens) const;
  void require_tree(const Place& place, const Tokens& tokens) const;

  /// Gives `wanted` a token and a time to end. Throws HttpError: 423 if a lock on `place` stands
  /// in the way, 207 if one below it does, and 507 past kMaxLocks.
  Lock grant(const Place& place, Lock wanted, std::chrono::seconds time);
  /// Renews a lock that covers `place` and has one of `tokens`. Empty if there is none.
  std::optional<Lock> refresh(const Place& place, const Tokens& tokens, std::chrono::seconds time);
  /// Returns false unless a lock with that token covered `place`.
  bool release(const Place& place, const std::string& token);

  /// For when resources are gone: those below `place`, or those and `place` itself.
  void drop_below(const Place& place);
  void drop_tree(const Place& place);

 private:
  using Table = std::multimap<Place, Lock>;
  using Items = std::vector<Table::const_iterator>;

  // These need the mutex held, take a composed place, and pass over expired locks.
  Items over(const Place& key) const;
  Items below(const Place& key) const;
  void require_held(const Items& items, const Tokens& tokens) const;
  void refuse_conflicts(const Place& key, const Lock& wanted) const;
  bool is_live(const Lock& lock) const;

  Clock& clock_;
  mutable std::mutex mutex_;
  Table locks_;
};

}  // namespace strew::dav
