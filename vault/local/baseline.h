#pragma once

#include <sys/stat.h>

#include <map>
#include <optional>

#include "base/version.h"
#include "index/home/home.h"
#include "vault/api/path.h"

// What `put` found in a local folder on its last run, so that it can tell what changed there from
// what changed in the vault. It never leaves the home.
namespace strew {

using Fingerprint = Id<struct FingerprintTag, 16>;

/// What the file system says of an entry. If none of it changed, the entry has not.
struct Signature {
  uint64_t mode = 0;  ///< With the type.
  uint64_t size = 0;
  uint64_t inode = 0;
  Timestamp mtime;
  Timestamp ctime;

  static Signature of(const struct stat& status);
  bool operator==(const Signature&) const = default;
};

Attributes attributes_of(const Signature& signature);

struct Baseline {
  Signature signature;
  /// Of what was stored: its bytes, mode and mtime.
  Fingerprint fingerprint;
  VersionId version;
  /// It was read so soon after a change that a further one might not show in the signature.
  bool racy = false;
  /// A folder on another file system than its parent's.
  bool mount_point = false;

  bool operator==(const Baseline&) const = default;
};

using Baselines = std::map<Bytes, Baseline>;

/// The record for the local folder `source` as stored at `target`.
Baselines load_baselines(Home& home, ByteView source, const Path& target);
void save_baselines(Home& home, ByteView source, const Path& target, const Baselines& names);

/// When a `put` last finished here, even one that found nothing to store.
void note_local_put(Home& home, Timestamp time);
std::optional<Timestamp> last_local_put(Home& home);

}  // namespace strew
