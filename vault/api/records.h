#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "base/file.h"
#include "base/friend_record.h"
#include "crypto/hash.h"
#include "vault/api/vault.h"

// What the vault keeps for the layers above it, and does not itself look into. These touch only the
// home. Any thread may call them.

namespace strew {

/// What this person's own keys derive from. It is the same on every device.
const Key& identity_seed(const Vault& vault);

// In the index. A change is durable in the home on return, and `Vault::commit` takes it to the
// other devices. On a read-only device it throws Fault::denied.

/// Everyone who is or was a friend, ordered by id. Devices that added two people at once may have
/// given both one name.
std::vector<FriendRecord> friend_records(const Vault& vault);

/// Ordered by their bytes.
std::vector<Bytes> members_of(const Vault& vault, Remembered set);
void remember(Vault& vault, Remembered set, ByteView member);
void forget(Vault& vault, Remembered set, ByteView member);

/// Those whose keys start with `prefix`.
std::map<Bytes, Bytes> kept_records(const Vault& vault, Kept table, ByteView prefix = {});

struct RecordChanges {
  std::vector<FriendRecord> friends;
  std::vector<KeptRecord> kept;
};

/// Makes all the changes that `decide` returns, or none. Nothing else can change the index between
/// its reading and them, and it may throw.
void change_records(Vault& vault, const std::function<RecordChanges()>& decide);

/// Unlike the rest, this uses the accounts. It commits, and then merges the heads of a quorum, so
/// of two devices that both do it at least one sees the other's change. `action` is like "storing".
void commit_and_merge(Vault& vault, std::string_view action);

/// What each public share is posted under in the DHT. Empty terms remove the record.
std::map<ShareId, Bytes> posted_terms(const Vault& vault);
void save_posted_terms(Vault& vault, const ShareId& share, ByteView terms);

/// Sealed values that never leave this device's home. Their names are not secret. A cheap value.
class HomeNotes {
 public:
  /// The vault must outlive it.
  explicit HomeNotes(const Vault& vault);

  std::optional<Bytes> load(std::string_view name) const;
  /// Durable on return.
  void store(std::string_view name, ByteView value) const;
  /// A keyed hash, for a name that would otherwise tell something.
  Digest blind(ByteView text) const;
  /// Waits for the lock of this name, among all threads and processes. It lasts as the file does.
  File lock(std::string_view name) const;
  std::filesystem::path folder() const;

 private:
  Home* home_;
};

}  // namespace strew
