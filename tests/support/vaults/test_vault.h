#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/version.h"
#include "support/common/observers.h"
#include "support/common/scratch.h"
#include "support/common/waiting.h"
#include "support/fakes/memory_account.h"
#include "support/vaults/changes.h"
#include "vault/api/vault.h"

namespace strew::test {

inline constexpr std::string_view kPassphrase = "a test passphrase";
/// How many threads of a Drive sleep on its vault's clock.
inline constexpr size_t kDriveThreads = 9;

/// Accounts in memory, named "a", "b" and so on, and the homes of any number of devices. It must
/// outlive the vaults that it gives out.
class World {
 public:
  explicit World(size_t accounts = 3, Clock& clock = system_clock());
  /// Releases calls that are stuck.
  ~World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  /// Makes the vault, with its first device.
  Vault create(const std::string& device = "first", std::optional<size_t> parity = std::nullopt);
  /// A new device, from the accounts at `positions`, or from all.
  Vault join(const std::string& device, const std::vector<size_t>& positions = {},
             bool read_only = false);
  /// A device as a new process finds it: unlocked and refreshed.
  Vault open(const std::string& device = "first");

  size_t size() const { return accounts_.size(); }
  MemoryAccount& account(size_t position) { return *accounts_.at(position); }
  std::filesystem::path home(const std::string& device) const {
    return scratch / ("home-" + device);
  }
  std::vector<AccountSpec> specs(const std::vector<size_t>& positions = {}) const;
  /// The sizes of the objects whose names start with `prefix`, over all accounts.
  uint64_t stored_bytes(std::string_view prefix = "");

  using Holdings = std::vector<MemoryAccount::Objects>;
  /// What all accounts hold.
  Holdings snapshot() const;
  void restore(const Holdings& holdings);

  Scratch scratch;
  RecordingReporter reporter;
  /// Cheap to unlock. Change it before opening a vault.
  Environment environment;

 private:
  std::vector<std::shared_ptr<MemoryAccount>> accounts_;
};

/// Stores a file, making its folders, and commits.
void store(Vault& vault, ByteView path, ByteView bytes);
/// The same through the spool, without committing.
void spool(Vault& vault, ByteView path, ByteView bytes);
Bytes load(Vault& vault, ByteView path);
Bytes load(Vault& vault, const Version& file, uint64_t offset = 0, uint64_t length = UINT64_MAX);

/// Every path in the vault: a file's bytes, "/" for a folder, "-> target" for a symlink.
using Tree = std::map<Bytes, Bytes>;
Tree tree_of(Vault& vault);

}  // namespace strew::test
