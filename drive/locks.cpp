#include "drive/locks.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "crypto/key.h"

namespace strew {
namespace {

/// A version 4 UUID.
std::string random_token() {
  const std::string hex = to_hex(random_bytes(15));
  return fmt::format("urn:uuid:{}-{}-4{}-8{}-{}", hex.substr(0, 8), hex.substr(8, 4),
                     hex.substr(12, 3), hex.substr(15, 3), hex.substr(18));
}

}  // namespace

Locked::Locked(Reason reason, const WriteLock& lock)
    : Error(Fault::conflict, quote(lock.path.vault_path().text()) + " is locked",
            "Close the program that has it open."),
      reason_(reason),
      lock_(lock) {}

std::vector<WriteLock> LockTable::covering(const DrivePath& place) const {
  const std::scoped_lock lock(mutex_);
  std::vector<WriteLock> found;
  if (locks_.empty()) return found;
  for (const auto& item : over(place.composed())) found.push_back(item->second);
  return found;
}

std::chrono::seconds LockTable::time_left(const WriteLock& lock) const {
  return std::chrono::seconds(std::max<int64_t>(lock.expires - clock_.now().seconds, 0));
}

void LockTable::require(const DrivePath& place, const LockTokens& tokens) const {
  const std::scoped_lock lock(mutex_);
  require_held(over(place.composed()), tokens);
}

void LockTable::require_tree(const DrivePath& place, const LockTokens& tokens) const {
  const std::scoped_lock lock(mutex_);
  const DrivePath key = place.composed();
  require_held(over(key), tokens);
  for (const auto& item : below(key)) {
    if (!tokens.contains(item->second.token)) require_held(over(item->first), tokens);
  }
}

WriteLock LockTable::grant(WriteLock wanted, std::chrono::seconds time) {
  const std::scoped_lock lock(mutex_);
  if (locks_.size() >= kMaxLocks) {
    std::erase_if(locks_, [this](const auto& item) { return !is_live(item.second); });
  }
  if (locks_.size() >= kMaxLocks)
    throw Error(Fault::full, fmt::format("{} locks are held", kMaxLocks));
  DrivePath key = wanted.path.composed();
  refuse_conflicts(key, wanted);
  wanted.token = random_token();
  wanted.expires = clock_.now().seconds + time.count();
  locks_.emplace(std::move(key), wanted);
  return wanted;
}

std::optional<WriteLock> LockTable::refresh(const DrivePath& place, const LockTokens& tokens,
                                            std::chrono::seconds time) {
  const std::scoped_lock lock(mutex_);
  for (const auto& item : over(place.composed())) {
    if (!tokens.contains(item->second.token)) continue;
    Table::node_type node = locks_.extract(item);
    node.mapped().expires = clock_.now().seconds + time.count();
    return locks_.insert(std::move(node))->second;
  }
  return std::nullopt;
}

bool LockTable::release(const DrivePath& place, const std::string& token) {
  const std::scoped_lock lock(mutex_);
  for (const auto& item : over(place.composed())) {
    if (item->second.token != token) continue;
    locks_.erase(item);
    return true;
  }
  return false;
}

void LockTable::drop_below(const DrivePath& place) {
  const std::scoped_lock lock(mutex_);
  for (const auto& item : below(place.composed())) locks_.erase(item);
}

void LockTable::drop_tree(const DrivePath& place) {
  drop_below(place);
  const std::scoped_lock lock(mutex_);
  locks_.erase(place.composed());
}

LockTable::Items LockTable::over(const DrivePath& key) const {
  Items found;
  DrivePath above;
  for (const Bytes& name : key.names) {
    above.names.push_back(name);
    const bool direct = above.names.size() == key.names.size();
    for (auto [item, end] = locks_.equal_range(above); item != end; ++item) {
      if ((direct || item->second.deep) && is_live(item->second)) found.push_back(item);
    }
  }
  return found;
}

LockTable::Items LockTable::below(const DrivePath& key) const {
  Items found;
  for (auto item = locks_.upper_bound(key); item != locks_.end() && key.contains(item->first);
       ++item) {
    if (is_live(item->second)) found.push_back(item);
  }
  return found;
}

void LockTable::require_held(const Items& items, const LockTokens& tokens) const {
  // Several locks on one resource are all shared, and then any one of them will do.
  const auto is_held = [&](const auto& item) { return tokens.contains(item->second.token); };
  if (!items.empty() && std::ranges::none_of(items, is_held)) {
    throw Locked(Locked::Reason::token_needed, items.front()->second);
  }
}

void LockTable::refuse_conflicts(const DrivePath& key, const WriteLock& wanted) const {
  for (const auto& item : over(key)) {
    if (wanted.exclusive || item->second.exclusive) {
      throw Locked(Locked::Reason::excludes, item->second);
    }
  }
  if (!wanted.deep) return;
  for (const auto& item : below(key)) {
    if (wanted.exclusive || item->second.exclusive) {
      throw Locked(Locked::Reason::excludes_from_below, item->second);
    }
  }
}

bool LockTable::is_live(const WriteLock& lock) const {
  return clock_.now().seconds <= lock.expires;
}

}  // namespace strew
