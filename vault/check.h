#pragma once

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "vault/status.h"
#include "vault/vault.h"

namespace strew {

struct CheckOptions {
  /// How much of the stored data to read and verify, from 0 (listings only) to 1. A part is chosen
  /// at random.
  double read_fraction = 0;
  /// How many versions to name that are not lost. Lost ones are all named.
  size_t most_named = 1000;
  /// Ends the work soon, with Fault::cancelled. What was found or mended until then stays.
  std::stop_token stop;
};

/// From better to worse.
enum class Risk : uint8_t {
  none,
  /// Readable, but with less parity than the vault promises.
  exposed,
  /// Not readable until an account returns.
  out_of_reach,
  lost,
};

struct FileRisk {
  /// Where its name is now, or was when it was deleted.
  Bytes path;
  VersionId version;
  Timestamp time;
  /// Otherwise it is only in the history.
  bool current = false;
  Risk risk = Risk::none;
};

struct AccountCheck {
  std::string name;
  /// `stale` if it answers and something below is not zero.
  AccountState state = AccountState::ok;
  /// Why it is away or full.
  std::optional<Error> problem;
  /// What it lacks, or holds cut short or with wrong bytes.
  uint64_t shards = 0;
  uint64_t bundles = 0;
  uint64_t heads = 0;
  uint64_t key_parts = 0;

  uint64_t damaged_objects() const { return shards + bundles + heads + key_parts; }
};

struct ShareRisk {
  Bytes name;
  std::vector<std::string> accounts;
  /// Recipients cannot get all of it now.
  bool broken = false;
};

struct CheckReport {
  enum class Verdict {
    sound,
    /// Damaged or degraded, but everything can be read.
    degraded,
    /// Something cannot be read with the accounts as they are now.
    lost,
  };

  Verdict verdict = Verdict::sound;
  std::vector<AccountCheck> accounts;
  /// The versions of files that were checked, current and historic, and their size.
  uint64_t files = 0;
  uint64_t bytes = 0;
  /// How many of them are at each risk, and which, worst first.
  uint64_t exposed = 0;
  uint64_t out_of_reach = 0;
  uint64_t lost = 0;
  std::vector<FileRisk> at_risk;
  std::vector<ShareRisk> shares;
  /// What was read and verified, over all accounts.
  uint64_t read_objects = 0;
  uint64_t read_bytes = 0;
  /// Packs beyond rebuilding that no version uses. They are no damage, and `gc` forgets them.
  uint64_t unused_lost_packs = 0;
  /// Whether a whole commit of some device could not be merged.
  bool unread_commit = false;
};

/// Refreshes, and compares the accounts with the index. It mends nothing, but the home remembers
/// what was found for `repair`, and files that are lost are uploaded when they are next stored.
/// Accounts that are away are reported, not an error.
CheckReport check(Vault& vault, const CheckOptions& options = {});

/// When a check last finished, on any device.
std::optional<Timestamp> last_check(const Vault& vault);

}  // namespace strew
