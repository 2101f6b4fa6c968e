#include "vault/local/own_folders.h"

#include <sys/stat.h>

#include "base/text.h"
#include "vault/core/vault_core.h"

namespace strew {

OwnFolders find_own_folders(Vault& vault) {
  OwnFolders folders;
  const auto add = [&](const std::filesystem::path& folder, std::string what) {
    struct stat status {};
    if (::stat(folder.c_str(), &status) == 0)
      folders[{status.st_dev, status.st_ino}] = std::move(what);
  };
  add(core_of(vault).home->folder(), "this device's home");
  const std::shared_ptr<Connections> connections = core_of(vault).connections();
  // Examining a folder that has hung would hang too.
  for (const size_t position : connections->pool().reachable()) {
    const AccountSpec& spec = connections->accounts()[position].spec;
    const Address address = parse_address(spec.url);
    if (address.kind != AccountKind::folder) continue;
    add(address.path, "the account " + quote(spec.name));
    add(address.shared, "the shared folder of account " + quote(spec.name));
  }
  return folders;
}

}  // namespace strew
