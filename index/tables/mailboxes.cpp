#include "index/tables/mailboxes.h"

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr ByteView kMailboxNote = "b";
constexpr ByteView kForwardingNote = "w";

}  // namespace

std::map<MailboxName, PersonId> placed_mailboxes(Index& index) {
  const Bytes prefix = key_of(Table::share_notes, kMailboxNote);
  std::map<MailboxName, PersonId> mailboxes;
  index.for_each(prefix, [&](ByteView key, const Cell& cell) {
    mailboxes.emplace(MailboxName::from_bytes(key.substr(prefix.size())),
                      RecordReader(cell.value).id<PersonId>());
  });
  return mailboxes;
}

void put_placed_mailbox(Index::Transaction& transaction, const MailboxName& name,
                        const PersonId& reader) {
  transaction.put(key_of(Table::share_notes, kMailboxNote, name.view()),
                  RecordWriter().id(reader).finish());
}

void drop_placed_mailbox(Index::Transaction& transaction, const MailboxName& name) {
  transaction.put(key_of(Table::share_notes, kMailboxNote, name.view()), Bytes());
}

std::map<FormerPlaceId, ForwardingPlace> forwarding_places(Index& index) {
  const Bytes prefix = key_of(Table::share_notes, kForwardingNote);
  std::map<FormerPlaceId, ForwardingPlace> places;
  index.for_each(prefix, [&](ByteView key, const Cell& cell) {
    RecordReader in(cell.value);
    const auto account = in.id<AccountId>();
    places.emplace(FormerPlaceId::from_bytes(key.substr(prefix.size())),
                   ForwardingPlace{AccountRecord::decode(account, in.bytes()), in.time()});
  });
  return places;
}

void put_forwarding_place(Index::Transaction& transaction, const ForwardingPlace& place) {
  transaction.put(
      key_of(Table::share_notes, kForwardingNote, random_id<FormerPlaceId>().view()),
      RecordWriter().id(place.account.id).bytes(place.account.encode()).time(place.since).finish());
}

void drop_forwarding_place(Index::Transaction& transaction, const FormerPlaceId& id) {
  transaction.put(key_of(Table::share_notes, kForwardingNote, id.view()),
                  Cell{{kFinalCounter, {}}, {}});
}

}  // namespace strew
