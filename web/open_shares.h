#pragma once

#include <deque>
#include <mutex>
#include <string>

#include "overlay/sharing/attendant.h"

namespace strew::web {

/// Others' shares by short handles, so that no link, which is a secret, stands in an address that
/// a browser keeps. Any thread may call it.
class OpenShares {
 public:
  static constexpr size_t kMost = 256;

  /// Both must outlive it.
  OpenShares(Vault& vault, Attendant& attendant) : vault_(vault), attendant_(attendant) {}

  /// Makes sure that the share is there, and returns its handle. Throws as `resolve` and
  /// ReceivedShare do.
  std::string open(Reference reference);
  /// A share for friends comes as it is now. Throws Fault::missing for an unknown handle.
  ReceivedShare get(std::string_view handle);

 private:
  Ticket ask_network(const Reference& reference);
  ReceivedShare follow(const FriendsReference& reference);

  Vault& vault_;
  Attendant& attendant_;
  std::mutex mutex_;
  /// The latest last. A public share is kept as its ticket.
  std::deque<std::pair<std::string, Reference>> handles_;
};

}  // namespace strew::web
