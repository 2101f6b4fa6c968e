#include "overlay/dht/store.h"

#include <fcntl.h>

#include <algorithm>

#include "base/text.h"

namespace strew::dht {
namespace {

constexpr int64_t kSchemaVersion = 1;
/// What a row and its index entries take besides the body.
constexpr uint64_t kRowCost = 200;
constexpr size_t kMostCachedDigests = 1024;
/// Before the party that handed a record on. No address is as long.
constexpr std::string_view kSecondHand = "at second hand from ";

bool is_second_hand(ByteView party) { return party.size() > kSecondHand.size(); }

std::optional<File> lock_folder(const std::filesystem::path& folder) {
  if (folder.empty()) return std::nullopt;
  create_folders_durably(folder);
  File lock = File::open(folder / "lock", O_RDWR | O_CREAT);
  if (!lock.try_lock()) {
    throw Error(Fault::exists, "another node keeps its state in " + quote(folder.string()),
                "Stop that one, or use another folder.");
  }
  return lock;
}

int64_t first_integer(Database::Query&& rows) { return rows.next() ? rows.integer(0) : 0; }

Store::Held held_in(const Database::Query& row) {
  return {Bytes(row.bytes(0)), Bytes(row.bytes(1)), Bytes(row.bytes(2)), row.integer(3) + kRowCost};
}

void prepare_tables(Database& database) {
  if (first_integer(database.query("PRAGMA user_version")) > kSchemaVersion) {
    throw Error(Fault::newer_format, "the node's state was written by a later strew",
                "Upgrade strew.");
  }
  // Publishers renew their records, so none is worth a wait for the disk on the network's thread.
  database.run("PRAGMA synchronous = NORMAL");
  Database::Transaction transaction(database, Database::Transaction::Mode::write);
  for (const char* statement :
       {"CREATE TABLE IF NOT EXISTS records (target BLOB, slot BLOB, sequence INTEGER,"
        " expiry INTEGER, party BLOB, body BLOB, PRIMARY KEY (target, slot))",
        "CREATE INDEX IF NOT EXISTS by_expiry ON records (expiry)",
        "CREATE INDEX IF NOT EXISTS by_party ON records (party, expiry)",
        "CREATE TABLE IF NOT EXISTS salts (target BLOB PRIMARY KEY, salt BLOB)",
        // An earlier strew knows nothing of that table.
        "DELETE FROM salts WHERE NOT EXISTS"
        " (SELECT 1 FROM records WHERE target = salts.target AND slot = x'')",
        "PRAGMA user_version = 1"}) {
    database.run(statement);
  }
  transaction.commit();
}

}  // namespace

Store::Store(const std::filesystem::path& folder, const StoreLimits& limits, const Clock& clock) try
    : limits_(limits),
      clock_(clock),
      lock_(lock_folder(folder)),
      database_(folder.empty() ? ":memory:" : folder / "dht.sqlite") {
  prepare_tables(database_);
  for (auto rows = database_.query("SELECT party, length(body) FROM records"); rows.next();) {
    charge(Bytes(rows.bytes(0)), rows.integer(1) + kRowCost);
  }
  expire();
  // The limit may have been lowered.
  make_room({}, "", 0);
} catch (const Error& error) {
  if (error.fault() != Fault::corrupt) throw;
  throw Error(Fault::corrupt, "the node's state in " + quote(folder.string()) + " is damaged",
              "Delete that folder: it holds only copies, which their publishers renew.");
}

Status Store::keep(const Record& record) {
  const Database::Lock lock = database_.lock();
  const ByteView target = record.target.view();
  const std::optional<Bytes> old_body = find(record.target, record.slot);
  const std::optional<Held> old = first_held(
      "SELECT target, slot, party, length(body) FROM records WHERE target = ? AND slot = ?",
      {target, record.slot});
  if (old_body == record.body) {
    if (!record.is_second_hand) renew(record, *old);
    return Status::kept;
  }
  Bytes party = record.party;
  // A replacement that is handed on, such as a withdrawal, is as safe as what it replaces.
  if (record.is_second_hand) party = old ? old->party : Bytes(kSecondHand) + party;
  if (old) {
    const int64_t old_sequence = first_integer(database_.query(
        "SELECT sequence FROM records WHERE target = ? AND slot = ?", {target, record.slot}));
    if (old_sequence >= record.sequence) return Status::stale;
  } else if (!record.slot.empty() && !make_room_in_set(record.target, party)) {
    return Status::full;
  }
  const uint64_t cost = record.body.size() + kRowCost;
  const uint64_t old_cost = old ? old->cost : 0;
  if (cost > old_cost && !make_room(record, party, cost - old_cost)) return Status::full;

  keep_salt(record);
  database_.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?, ?)",
                {target, record.slot, record.sequence, record.expiry, party, record.body});
  if (old) release(*old);
  charge(party, cost);
  digests_.erase(record.target);
  return Status::kept;
}

void Store::renew(const Record& record, const Held& old) {
  // The first sender stays charged, or a stranger could adopt a record to get it evicted.
  const Bytes& party = is_second_hand(old.party) ? record.party : old.party;
  keep_salt(record);
  database_.run(
      "UPDATE records SET expiry = max(expiry, ?), party = ? WHERE target = ? AND slot = ?",
      {record.expiry, party, old.target, old.slot});
  if (party == old.party) return;
  release(old);
  charge(party, old.cost);
}

void Store::keep_salt(const Record& record) {
  if (record.salt.empty()) return;
  database_.run("INSERT OR IGNORE INTO salts VALUES (?, ?)", {record.target.view(), record.salt});
}

void Store::charge(const Bytes& party, uint64_t cost) {
  used_by_[party] += cost;
  used_ += cost;
}

std::optional<Bytes> Store::find(const NodeId& target, ByteView slot) {
  const Database::Lock lock = database_.lock();
  expire();
  auto rows = database_.query("SELECT body FROM records WHERE target = ? AND slot = ?",
                              {target.view(), slot});
  return rows.next() ? std::optional<Bytes>(rows.bytes(0)) : std::nullopt;
}

Store::Page Store::page(const NodeId& target, ByteView after, ByteView last, size_t budget) {
  const Database::Lock lock = database_.lock();
  expire();
  Page page;
  auto rows = database_.query(
      "SELECT body FROM records WHERE target = ? AND slot > ? AND slot <= ? ORDER BY slot",
      {target.view(), after, last});
  for (size_t size = 0; !page.more && rows.next();) {
    size += rows.bytes(0).size() + 3;  // With its length.
    page.more = size > budget;
    if (!page.more) page.bodies.emplace_back(rows.bytes(0));
  }
  return page;
}

Digest Store::digest(const NodeId& target) {
  const Database::Lock lock = database_.lock();
  expire();
  if (const auto found = digests_.find(target); found != digests_.end()) return found->second;
  Bytes bodies;
  auto rows = database_.query(
      "SELECT body FROM records WHERE target = ? AND slot > x'' ORDER BY slot", {target.view()});
  while (rows.next()) bodies += rows.bytes(0);
  if (digests_.size() >= kMostCachedDigests) digests_.clear();
  return digests_[target] = sha256(bodies);
}

std::vector<NodeId> Store::targets(ByteView after, size_t count) {
  std::vector<NodeId> targets;
  auto rows = database_.query(
      "SELECT DISTINCT target FROM records WHERE target > ? ORDER BY target LIMIT ?",
      {after, static_cast<int64_t>(count)});
  while (rows.next()) targets.push_back(NodeId::from_bytes(rows.bytes(0)));
  return targets;
}

std::vector<Store::Held> Store::rows(const NodeId& target) {
  std::vector<Held> held;
  auto rows = database_.query(
      "SELECT target, slot, party, length(body) FROM records WHERE target = ?", {target.view()});
  while (rows.next()) held.push_back(held_in(rows));
  return held;
}

std::optional<Store::Record> Store::record(const Held& held) {
  const Database::Lock lock = database_.lock();
  expire();
  auto rows = database_.query(
      "SELECT sequence, expiry, body, coalesce(salt, x'') FROM records"
      " LEFT JOIN salts USING (target) WHERE target = ? AND slot = ?",
      {held.target, held.slot});
  if (!rows.next()) return std::nullopt;
  return Record{NodeId::from_bytes(held.target),
                held.slot,
                rows.integer(0),
                rows.integer(1),
                held.party,
                Bytes(rows.bytes(2)),
                Bytes(rows.bytes(3))};
}

std::optional<Store::Held> Store::first_held(const char* sql,
                                             std::initializer_list<Database::Value> values) {
  auto rows = database_.query(sql, values);
  return rows.next() ? std::optional(held_in(rows)) : std::nullopt;
}

void Store::remove(const Held& held) {
  database_.run("DELETE FROM records WHERE target = ? AND slot = ?", {held.target, held.slot});
  if (held.slot.empty()) database_.run("DELETE FROM salts WHERE target = ?", {held.target});
  release(held);
}

void Store::release(const Held& held) {
  used_ -= held.cost;
  uint64_t& used = used_by_[held.party];
  used -= held.cost;
  if (used == 0) used_by_.erase(held.party);
  digests_.erase(NodeId::from_bytes(held.target));
}

void Store::expire() {
  const int64_t now = clock_.now().seconds;
  if (now == expired_at_) return;
  while (const std::optional<Held> held = first_held(
             "SELECT target, slot, party, length(body) FROM records WHERE expiry <= ?", {now})) {
    remove(*held);
  }
  expired_at_ = now;
}

bool Store::make_room_in_set(const NodeId& set, const Bytes& party) {
  const ByteView target = set.view();
  const uint64_t members = first_integer(
      database_.query("SELECT count(*) FROM records WHERE target = ? AND slot > x''", {target}));
  if (members < limits_.set_members) return true;

  const std::optional<Held> victim = first_held(
      "WITH members AS MATERIALIZED (SELECT target, slot, party, length(body) AS size, expiry"
      "  FROM records WHERE target = ?1 AND slot > x'')"
      " SELECT target, slot, party, size FROM members WHERE party = ("
      "  SELECT party FROM members GROUP BY party"
      "  HAVING (length(party) > ?3, count(*)) >"
      "   (length(?2) > ?3, 1 + (SELECT count(*) FROM members WHERE party = ?2))"
      "  ORDER BY length(party) > ?3 DESC, count(*) DESC LIMIT 1)"
      " ORDER BY expiry LIMIT 1",
      {target, party, static_cast<int64_t>(kSecondHand.size())});
  if (victim) remove(*victim);
  return victim.has_value();
}

bool Store::make_room(const Record& record, const Bytes& party, uint64_t growth) {
  const auto own = used_by_.find(party);
  const std::pair wanted(is_second_hand(party), growth + (own != used_by_.end() ? own->second : 0));
  const auto weight = [](const auto& each) {
    return std::pair(is_second_hand(each.first), each.second);
  };
  while (used_ + growth > limits_.bytes) {
    const auto heaviest = std::ranges::max_element(used_by_, {}, weight);
    if (heaviest == used_by_.end() || weight(*heaviest) <= wanted) return false;
    const std::optional<Held> victim = first_held(
        "SELECT target, slot, party, length(body) FROM records"
        " WHERE party = ? AND NOT (target = ? AND slot = ?) ORDER BY expiry LIMIT 1",
        {heaviest->first, record.target.view(), record.slot});
    if (!victim) return false;
    remove(*victim);
  }
  return true;
}

}  // namespace strew::dht
