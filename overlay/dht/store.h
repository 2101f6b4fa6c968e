#pragma once

#include <filesystem>
#include <map>
#include <optional>

#include "base/database.h"
#include "base/file.h"
#include "crypto/hash.h"
#include "overlay/dht/message.h"
#include "overlay/dht/peer.h"

namespace strew::dht {

/// What a full peer holds for others, within its limits. It verifies nothing. A record that was
/// kept survives a kill; a power cut may lose the last few. Any thread may use it.
class Store {
 public:
  struct Record {
    NodeId target;
    /// Empty for an item; otherwise the record is a member of the set `target`.
    Bytes slot;
    int64_t sequence = 0;
    int64_t expiry = 0;
    /// Who is charged for it.
    Bytes party;
    Bytes body;
    /// Of an item. Another node needs it to verify the item.
    Bytes salt;
    /// It comes from a node that held it, and not from its publisher. It then renews nothing, takes
    /// only room that no first-hand record wants, and is the sender's once one sends it first-hand.
    bool is_second_hand = false;
  };

  /// A row, without its body.
  struct Held {
    Bytes target;
    Bytes slot;
    Bytes party;
    uint64_t cost = 0;
  };

  struct Page {
    std::vector<Bytes> bodies;
    bool more = false;
  };

  /// In memory if `folder` is empty. Throws Fault::exists if another store has the folder open.
  Store(const std::filesystem::path& folder, const StoreLimits& limits, const Clock& clock);

  /// Takes the place of a record with a lower sequence, or renews the very same one.
  Status keep(const Record& record);
  std::optional<Bytes> find(const NodeId& target, ByteView slot);
  /// The members with `after` < slot <= `last`, in that order, up to `budget` bytes.
  Page page(const NodeId& target, ByteView after, ByteView last, size_t budget);
  /// Of the set's bodies, laid end to end in the order of their slots.
  Digest digest(const NodeId& target);

  /// For handing records on: the first `count` targets that come `after`, the rows under one of
  /// them, and all of one row.
  std::vector<NodeId> targets(ByteView after, size_t count);
  std::vector<Held> rows(const NodeId& target);
  std::optional<Record> record(const Held& held);

 private:
  std::optional<Held> first_held(const char* sql, std::initializer_list<Database::Value> values);
  void renew(const Record& record, const Held& old);
  void keep_salt(const Record& record);
  void charge(const Bytes& party, uint64_t cost);
  void remove(const Held& held);
  void release(const Held& held);
  void expire();
  bool make_room_in_set(const NodeId& set, const Bytes& party);
  bool make_room(const Record& record, const Bytes& party, uint64_t growth);

  const StoreLimits limits_;
  const Clock& clock_;
  std::optional<File> lock_;
  Database database_;  // Its lock guards the members below too.
  std::map<Bytes, uint64_t> used_by_;
  uint64_t used_ = 0;
  std::map<NodeId, Digest> digests_;
  int64_t expired_at_ = 0;
};

}  // namespace strew::dht
