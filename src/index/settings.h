#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cloud/address.h"
#include "index/index.h"

// The tables that describe the vault itself: settings, accounts and devices.
namespace strew {

/// Fixed when the vault is made.
struct Secrets {
  /// Keys the chunker and folders' ids.
  Key seed;
  std::string server_password;
};

void put_secrets(Index::Transaction& transaction, const Secrets& secrets);
Secrets secrets_of(Index& index);

enum class Event { put, check };

void put_event(Index::Transaction& transaction, Event event, Timestamp time);
std::optional<Timestamp> last_event(Index& index, Event event);

struct AccountRecord {
  AccountId id;
  /// Its place in lists.
  uint64_t rank = 0;
  AccountSpec spec;

  Bytes encode() const;
  static AccountRecord decode(const AccountId& id, ByteView record);
  bool operator==(const AccountRecord&) const = default;
};

void put_account(Index::Transaction& transaction, const AccountRecord& account);
/// By rank.
std::vector<AccountRecord> accounts_of(Index& index);

struct DeviceRecord {
  std::string name;
  /// Lets the home be opened again after its passphrase was replaced elsewhere.
  Key home_key;
};

void put_device(Index::Transaction& transaction, const DeviceId& id, const DeviceRecord& device);
std::optional<DeviceRecord> find_device(Index& index, const DeviceId& id);

}  // namespace strew
