#pragma once

#include <vector>

#include "overlay/sharing/records.h"

// What each friend's mailbox should say, and making the accounts say it.
namespace strew {

struct Outbox {
  FriendRecord recipient;
  std::vector<ShareEntry> entries;
  /// The greatest that a mailbox which says this is known to have, or zero.
  uint64_t sequence = 0;
  /// Whether that was chosen just now.
  bool is_new = false;
};

/// Changes whenever `place_outboxes` has something new to do, and is nil in a vault that has no use
/// for it. Touches only the home.
Digest placing_digest(const Vault& vault, const std::vector<Outbox>& outboxes);

/// Makes the shared folders hold the friends' mailboxes, with no lower sequences than these have,
/// and the closures of invitations. It deletes those of former friends. Returns as
/// `place_mailboxes`.
[[nodiscard]] Pending place_outboxes(Vault& vault, std::vector<Outbox>& outboxes);

}  // namespace strew
