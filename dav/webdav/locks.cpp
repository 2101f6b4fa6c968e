#include "dav/webdav/locks.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "crypto/key.h"
#include "dav/webdav/xml.h"

namespace strew::dav {
namespace {

/// A version 4 UUID.
std::string random_token() {
  const std::string hex = to_hex(random_bytes(15));
  return fmt::format("urn:uuid:{}-{}-4{}-8{}-{}", hex.substr(0, 8), hex.substr(8, 4),
                     hex.substr(12, 3), hex.substr(15, 3), hex.substr(18));
}

std::string status_response(const std::string& href, int status) {
  return fmt::format("<D:response><D:href>{}</D:href>{}</D:response>", href, xml_status(status));
}

}  // namespace

std::vector<Lock> LockTable::covering(const Place& place) const {
  const std::scoped_lock lock(mutex_);
  std::vector<Lock> found;
  if (locks_.empty()) return found;
  for (const auto& item : over(place.composed())) found.push_back(item->second);
  return found;
}

std::string LockTable::discover(const Place& place) const {
  std::string xml;
  for (const Lock& lock : covering(place)) xml += describe(lock);
  return xml;
}

std::string LockTable::describe(const Lock& lock) const {
  return fmt::format(
      "<D:activelock><D:locktype><D:write/></D:locktype><D:lockscope><D:{}/></D:lockscope>"
      "<D:depth>{}</D:depth>{}<D:timeout>Second-{}</D:timeout>"
      "<D:locktoken><D:href>{}</D:href></D:locktoken>"
      "<D:lockroot><D:href>{}</D:href></D:lockroot></D:activelock>",
      lock.exclusive ? "exclusive" : "shared", lock.deep ? "infinity" : "0", lock.owner,
      std::max<int64_t>(lock.expires - clock_.now().seconds, 0), lock.token, lock.href);
}

void LockTable::require(const Place& place, const Tokens& tokens) const {
  const std::scoped_lock lock(mutex_);
  require_held(over(place.composed()), tokens);
}

void LockTable::require_tree(const Place& place, const Tokens& tokens) const {
  const std::scoped_lock lock(mutex_);
  const Place key = place.composed();
  require_held(over(key), tokens);
  for (const auto& item : below(key)) {
    if (!tokens.contains(item->second.token)) require_held(over(item->first), tokens);
  }
}

Lock LockTable::grant(const Place& place, Lock wanted, std::chrono::seconds time) {
  const std::scoped_lock lock(mutex_);
  if (locks_.size() >= kMaxLocks) {
    std::erase_if(locks_, [this](const auto& item) { return !is_live(item.second); });
  }
  if (locks_.size() >= kMaxLocks) throw HttpError(507, fmt::format("{} locks are held", kMaxLocks));
  Place key = place.composed();
  refuse_conflicts(key, wanted);
  wanted.token = random_token();
  wanted.expires = clock_.now().seconds + time.count();
  locks_.emplace(std::move(key), wanted);
  return wanted;
}

std::optional<Lock> LockTable::refresh(const Place& place, const Tokens& tokens,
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

bool LockTable::release(const Place& place, const std::string& token) {
  const std::scoped_lock lock(mutex_);
  for (const auto& item : over(place.composed())) {
    if (item->second.token != token) continue;
    locks_.erase(item);
    return true;
  }
  return false;
}

void LockTable::drop_below(const Place& place) {
  const std::scoped_lock lock(mutex_);
  for (const auto& item : below(place.composed())) locks_.erase(item);
}

void LockTable::drop_tree(const Place& place) {
  drop_below(place);
  const std::scoped_lock lock(mutex_);
  locks_.erase(place.composed());
}

LockTable::Items LockTable::over(const Place& key) const {
  Items found;
  Place above;
  for (const Bytes& name : key.names) {
    above.names.push_back(name);
    const bool direct = above.names.size() == key.names.size();
    for (auto [item, end] = locks_.equal_range(above); item != end; ++item) {
      if ((direct || item->second.deep) && is_live(item->second)) found.push_back(item);
    }
  }
  return found;
}

LockTable::Items LockTable::below(const Place& key) const {
  Items found;
  for (auto item = locks_.upper_bound(key); item != locks_.end() && key.contains(item->first);
       ++item) {
    if (is_live(item->second)) found.push_back(item);
  }
  return found;
}

void LockTable::require_held(const Items& items, const Tokens& tokens) const {
  // Several locks on one resource are all shared, and then any one of them will do.
  const auto is_held = [&](const auto& item) { return tokens.contains(item->second.token); };
  if (!items.empty() && std::ranges::none_of(items, is_held)) {
    throw failed_condition(423, "lock-token-submitted", items.front()->second.href);
  }
}

void LockTable::refuse_conflicts(const Place& key, const Lock& wanted) const {
  for (const auto& item : over(key)) {
    if (wanted.exclusive || item->second.exclusive) {
      throw failed_condition(423, "no-conflicting-lock", item->second.href);
    }
  }
  if (!wanted.deep) return;
  for (const auto& item : below(key)) {
    if (wanted.exclusive || item->second.exclusive) {
      throw HttpError(207, "a member is locked")
          .with_document(dav_document("multistatus", status_response(item->second.href, 423) +
                                                         status_response(wanted.href, 424)));
    }
  }
}

bool LockTable::is_live(const Lock& lock) const { return clock_.now().seconds <= lock.expires; }

}  // namespace strew::dav
