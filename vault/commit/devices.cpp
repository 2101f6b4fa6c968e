#include <algorithm>
#include <cctype>

#include "base/text.h"
#include "vault/api/accounts.h"
#include "vault/core/vault_core.h"

namespace strew {

std::string Device::title() const { return quote(name) + " (" + id.hex() + ")"; }

std::vector<Device> list_devices(const Vault& vault) {
  std::vector<Device> devices;
  for (const auto& [id, record] : devices_of(core_of(vault).index)) {
    devices.push_back({id, record.name, id == vault.device(), record.last_seen, record.key_file});
  }
  return devices;
}

Device remove_device(const Change& change, std::string_view id) {
  Vault& vault = change.vault();
  std::string digits(id);
  std::ranges::transform(digits, digits.begin(), [](uint8_t c) { return std::tolower(c); });
  std::vector<Device> matches = list_devices(vault);
  std::erase_if(matches, [&](const Device& device) {
    return id.empty() || (!device.id.hex().starts_with(digits) && device.name != id);
  });
  if (matches.size() != 1) {
    throw Error(matches.empty() ? Fault::missing : Fault::invalid,
                (matches.empty() ? "there is no device " : "several devices match ") + quote(id),
                NextStep::list_devices);
  }
  if (matches[0].is_this) {
    throw Error(Fault::invalid, "a device cannot remove itself", "Do it from another one.");
  }
  {
    Index::Transaction transaction(core_of(vault).index);
    remove_device_record(transaction, matches[0].id);
    transaction.commit();
  }
  vault.commit();
  return matches[0];
}

}  // namespace strew
