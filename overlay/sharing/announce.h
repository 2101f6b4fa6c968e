#pragma once

#include <string>
#include <vector>

#include "crypto/hash.h"
#include "overlay/search/search.h"
#include "overlay/sharing/contacts.h"
#include "vault/api/shares.h"

// Making the DHT and the mailboxes on the accounts say what the index says. Nothing here depends on
// how the index came to say it, so a failure is made good by the next call, on any device.
namespace strew {

/// Which records are published again although they have not changed.
enum class Renew {
  nothing,
  /// Mailboxes and entries, which Mainline drops within hours.
  entries,
  /// The postings for search too. The mailboxes on the accounts are looked at.
  everything,
};

/// For one call of `settle_shares`. It writes friends' mailboxes, publishes public shares and
/// withdraws those that have ended, and may commit. `vault` must outlive it.
///
/// It contacts nobody if this device has announced all of that already and nothing is to be
/// renewed. After a failure it does what else it can, and throws.
Announce announcer(Vault& vault, WithNetwork with_network, Renew renew);

/// Changes whenever there is something new to announce, and is nil if nothing was ever shared and
/// no friend has a mailbox on the accounts. Touches only the home.
Digest sharing_digest(const Vault& vault);

/// After settling: says so if the mailboxes on the accounts are not as they should be, which may
/// concern no share. Touches only the home.
Pending pending_mailboxes(const Vault& vault);

/// The words that a public share is found by.
std::vector<std::string> searchable_texts(ByteView name, std::vector<std::string> tags,
                                          const std::string& description);

/// For `Share::sketch`.
Bytes encode_sketches(const std::vector<dht::Sketch>& sketches);

}  // namespace strew
