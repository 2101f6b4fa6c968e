#include "index/tables/friends.h"

#include "index/tables/tables.h"

namespace strew {
namespace {

constexpr uint64_t kFriendsVersion = 1;
constexpr std::string_view kPosted = "p";

Bytes member_key(Remembered set, ByteView member = {}) {
  return key_of(Table::overlay, Bytes(1, static_cast<char>(set)), member);
}

Bytes kept_key(Kept table, ByteView key) {
  return key_of(Table::overlay, Bytes(1, static_cast<char>(table)), key);
}

std::string friend_name_in(ByteView record) {
  if (record.empty()) return {};
  RecordReader in(record);
  if (in.number() > kFriendsVersion) {
    throw Error(Fault::newer_format, "a friend was added by a later version of strew",
                "Update strew on this device.");
  }
  return std::string(in.bytes());
}

}  // namespace

void put_friend(Index::Transaction& transaction, const FriendRecord& record) {
  transaction.put(key_of(Table::friends, record.id.view()),
                  record.name.empty()
                      ? Bytes()
                      : RecordWriter().number(kFriendsVersion).bytes(record.name).finish());
}

std::vector<FriendRecord> friend_records(Index& index) {
  std::vector<FriendRecord> records;
  for (const auto& [key, cell] : index.scan(key_of(Table::friends))) {
    records.push_back({PersonId::from_bytes(ByteView(key).substr(1)), friend_name_in(cell.value)});
  }
  return records;
}

void remember(Index::Transaction& transaction, Remembered set, ByteView member) {
  transaction.put(member_key(set, member), RecordWriter().number(kFriendsVersion).finish());
}

void forget(Index::Transaction& transaction, Remembered set, ByteView member) {
  transaction.put(member_key(set, member), Bytes());
}

std::vector<Bytes> members_of(Index& index, Remembered set) {
  const Bytes prefix = member_key(set);
  std::vector<Bytes> members;
  index.for_each(prefix, [&](ByteView key, const Cell& /*cell*/) {
    members.emplace_back(key.substr(prefix.size()));
  });
  return members;
}

void put_kept(Index::Transaction& transaction, const KeptRecord& record) {
  transaction.put(kept_key(record.table, record.key), record.value);
}

std::map<Bytes, Bytes> kept_records(Index& index, Kept table, ByteView prefix) {
  const size_t start = kept_key(table, {}).size();
  std::map<Bytes, Bytes> records;
  index.for_each(kept_key(table, prefix), [&](ByteView key, const Cell& cell) {
    records.emplace(key.substr(start), cell.value);
  });
  return records;
}

void put_posted_terms(Index::Transaction& transaction, const ShareId& share, ByteView terms) {
  transaction.put(key_of(Table::overlay, kPosted, share.view()), Bytes(terms));
}

std::map<ShareId, Bytes> posted_terms(Index& index) {
  const Bytes prefix = key_of(Table::overlay, kPosted);
  std::map<ShareId, Bytes> terms;
  index.for_each(prefix, [&](ByteView key, const Cell& cell) {
    terms[ShareId::from_bytes(key.substr(prefix.size()))] = cell.value;
  });
  return terms;
}

}  // namespace strew
