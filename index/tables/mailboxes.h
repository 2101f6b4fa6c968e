#pragma once

#include <map>

#include "base/friend_record.h"
#include "index/tables/share_notes.h"

// The table of the mailboxes that lie on the accounts. docs/sharing-records.md gives its keys and
// records.
namespace strew {

/// The mailboxes that some shared folder may hold, and whom each is for. That is nil for one that
/// is for whoever has an invitation.
std::map<MailboxName, PersonId> placed_mailboxes(Index& index);
void put_placed_mailbox(Index::Transaction& transaction, const MailboxName& name,
                        const PersonId& reader);
void drop_placed_mailbox(Index::Transaction& transaction, const MailboxName& name);

/// A former shared folder that still gets the mailboxes, so that friends who know only that one
/// learn of the present ones.
struct ForwardingPlace {
  AccountRecord account;
  Timestamp since;
};

std::map<FormerPlaceId, ForwardingPlace> forwarding_places(Index& index);
void put_forwarding_place(Index::Transaction& transaction, const ForwardingPlace& place);
void drop_forwarding_place(Index::Transaction& transaction, const FormerPlaceId& id);

}  // namespace strew
