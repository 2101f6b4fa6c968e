#pragma once

#include <deque>
#include <mutex>
#include <string>

#include "drive/inbox.h"
#include "drive/share_cache.h"
#include "overlay/sharing/incoming.h"

namespace strew {

/// Others' shares by short handles, so that no link, which is a secret, stands in an address that
/// a browser keeps. Any thread may call it.
class ShareHandles {
 public:
  static constexpr size_t kMost = 256;

  /// All must outlive it.
  ShareHandles(Vault& vault, LiveNetwork& network, Inbox& inbox, ShareCache& cache)
      : vault_(vault), network_(network), inbox_(inbox), cache_(cache) {}

  /// Makes sure that the share is there, and returns its handle. Throws as `resolve` and
  /// ReceivedShare do. Without `may_call_owner`, a direct share stays shut and has no handle.
  std::optional<std::string> open(const Reference& reference, bool may_call_owner);
  /// A share for friends comes as it is now. Throws Fault::missing for an unknown handle.
  ReceivedShare get(std::string_view handle);

 private:
  /// A public share is kept as its entry.
  using Opened = std::variant<Ticket, FriendsReference, ShareEntry>;

  std::optional<Opened> open_afresh(const Reference& reference, bool may_call_owner);
  /// Of a share that is no link.
  ShareEntry ask_network(const Reference& reference);
  ReceivedShare follow(const FriendsReference& reference);

  Vault& vault_;
  LiveNetwork& network_;
  Inbox& inbox_;
  ShareCache& cache_;
  std::mutex mutex_;
  /// The latest last.
  std::deque<std::pair<std::string, Opened>> handles_;
};

}  // namespace strew
