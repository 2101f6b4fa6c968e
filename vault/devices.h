#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "vault/vault.h"

namespace strew {

/// A device that writes to the vault. One that has only read is not known to the others.
struct Device {
  DeviceId id;
  /// Its host's name.
  std::string name;
  bool is_this = false;
  /// The day of its newest commit, by its own clock.
  Timestamp last_seen;
  /// Where it keeps the key file; empty without one.
  std::string key_file;

  /// Its name and id, for messages.
  std::string title() const;
};

std::vector<Device> list_devices(const Vault& vault);

/// Stops `gc` from waiting for a lost device, and commits. `id` may be the start of an id, or a
/// name, if only one device has it. It locks nobody out: a device that returns enlists again.
/// Throws Fault::missing, or Fault::invalid for this device.
Device remove_device(Vault& vault, std::string_view id);

/// Makes this device known to the others and then rereads their heads, unless it is known. Until
/// then `gc` elsewhere does not wait for it, so call this before changing anything. After a
/// rollback it also finds out what is lost.
void enlist(Vault& vault);

}  // namespace strew
