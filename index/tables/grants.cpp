#include "index/tables/grants.h"

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr ByteView kGrantNote = "g";

}  // namespace

Bytes Grant::encode() const {
  return RecordWriter().id(account.id).bytes(account.encode()).bytes(mark).finish();
}

Grant Grant::decode(const GrantId& id, ByteView record) {
  RecordReader in(record);
  const auto account = in.id<AccountId>();
  return {id, AccountRecord::decode(account, in.bytes()), std::string(in.bytes())};
}

std::vector<Grant> grants_of(Index& index) {
  const Bytes prefix = key_of(Table::share_notes, kGrantNote);
  std::vector<Grant> grants;
  index.for_each(prefix, [&](ByteView key, const Cell& cell) {
    grants.push_back(Grant::decode(GrantId::from_bytes(key.substr(prefix.size())), cell.value));
  });
  return grants;
}

void put_grant(Index::Transaction& transaction, const Grant& grant) {
  transaction.put(key_of(Table::share_notes, kGrantNote, grant.id.view()), grant.encode());
}

void drop_grant(Index::Transaction& transaction, const GrantId& id) {
  transaction.put(key_of(Table::share_notes, kGrantNote, id.view()), Cell{{kFinalCounter, {}}, {}});
}

}  // namespace strew
