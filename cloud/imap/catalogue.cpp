#include "cloud/imap/catalogue.h"

#include <algorithm>

namespace strew {

void Catalogue::add(Uid uid, std::optional<ObjectInfo> object) {
  const std::scoped_lock lock(mutex_);
  const auto [message, is_new] = messages_.emplace(uid, std::move(object));
  if (is_new && message->second) by_name_.emplace(message->second->name, uid);
}

std::vector<Uid> Catalogue::unknown_among(const std::vector<Uid>& uids) const {
  const std::scoped_lock lock(mutex_);
  std::vector<Uid> unknown = uids;
  std::erase_if(unknown, [this](Uid uid) { return messages_.contains(uid); });
  return unknown;
}

std::optional<ObjectInfo> Catalogue::object_in(Uid uid) const {
  const std::scoped_lock lock(mutex_);
  const auto found = messages_.find(uid);
  return found == messages_.end() ? std::nullopt : found->second;
}

std::vector<Uid> Catalogue::holders_of(const std::string& name) const {
  const std::scoped_lock lock(mutex_);
  std::vector<Uid> uids;
  for (auto at = by_name_.lower_bound({name, 0}); at != by_name_.end() && at->first == name; ++at) {
    uids.push_back(at->second);
  }
  return uids;
}

std::vector<Uid> Catalogue::markers() const {
  const std::scoped_lock lock(mutex_);
  std::vector<Uid> uids;
  for (auto at = by_name_.lower_bound({std::string(kMarkerName), 0});
       at != by_name_.end() && at->first.starts_with(kMarkerName); ++at) {
    uids.push_back(at->second);
  }
  std::ranges::sort(uids);
  return uids;
}

uint64_t Catalogue::frontier() const {
  const std::scoped_lock lock(mutex_);
  return frontier_;
}

void Catalogue::advance_to(uint64_t frontier) {
  const std::scoped_lock lock(mutex_);
  frontier_ = std::max(frontier_, frontier);
}

void Catalogue::keep_only(const std::vector<Uid>& present, uint64_t end) {
  const std::scoped_lock lock(mutex_);
  const auto is_gone = [&](Uid uid) {
    return uid < end && !std::ranges::binary_search(present, uid);
  };
  std::erase_if(messages_, [&](const auto& message) { return is_gone(message.first); });
  std::erase_if(by_name_, [&](const auto& holder) { return is_gone(holder.second); });
}

}  // namespace strew
