#include "drive/share_handles.h"

#include <algorithm>

namespace strew {

std::optional<ShareHandles::Opened> ShareHandles::open_afresh(const Reference& reference,
                                                              bool may_call_owner) {
  if (const auto* link = std::get_if<Ticket>(&reference)) {
    if (link->direct() && !may_call_owner) return std::nullopt;
    cache_.close(*link);
    cache_.open(*link);
    return *link;
  }
  ShareEntry entry = ask_network(reference);
  if (entry.ticket.direct() && !may_call_owner) return std::nullopt;
  cache_.close(entry.ticket);
  cache_.open(entry);
  if (const auto* followed = std::get_if<FriendsReference>(&reference)) return *followed;
  return entry;
}

std::optional<std::string> ShareHandles::open(const Reference& reference, bool may_call_owner) {
  std::optional<Opened> opened = open_afresh(reference, may_call_owner);
  if (!opened) return std::nullopt;
  const std::scoped_lock lock(mutex_);
  const auto known = std::ranges::find(handles_, *opened, &decltype(handles_)::value_type::second);
  if (known != handles_.end()) {
    std::rotate(known, known + 1, handles_.end());
  } else {
    handles_.emplace_back(to_hex(random_bytes(8)), *std::move(opened));
    if (handles_.size() > kMost) handles_.pop_front();
  }
  return handles_.back().first;
}

ReceivedShare ShareHandles::get(std::string_view handle) {
  std::unique_lock lock(mutex_);
  const auto known = std::ranges::find(handles_, handle, &decltype(handles_)::value_type::first);
  if (known == handles_.end()) {
    throw Error(Fault::missing, "that share is not open any more", "Open it again.");
  }
  const Opened opened = known->second;
  lock.unlock();
  if (const auto* followed = std::get_if<FriendsReference>(&opened)) return follow(*followed);
  const auto* link = std::get_if<Ticket>(&opened);
  return link != nullptr ? cache_.open(*link) : cache_.open(std::get<ShareEntry>(opened));
}

ShareEntry ShareHandles::ask_network(const Reference& reference) {
  ShareEntry entry;
  network_.use([&](Network& network) {
    const auto* published = std::get_if<PublicReference>(&reference);
    entry = published != nullptr
                ? resolve(network, *published)
                : resolve(vault_, network, std::get<FriendsReference>(reference), cache_.options());
  });
  return entry;
}

ReceivedShare ShareHandles::follow(const FriendsReference& reference) {
  inbox_.note_request();
  for (const Friend& sender : list_friends(vault_)) {
    if (fingerprint_of(sender.id) != reference.owner) continue;
    for (const InboxItem& item : known_shares(vault_, sender)) {
      try {
        if (item.reference() == reference) return cache_.open(item.entry);
      } catch (const Error& error) {
        // It may have changed since the last poll.
        if (error.fault() != Fault::missing) throw;
      }
    }
  }
  return cache_.open(ask_network(reference));
}

}  // namespace strew
