#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "base/id.h"
#include "crypto/key.h"
#include "index/passphrase_key.h"

namespace strew {

inline constexpr uint64_t kMaxKeyPartSize = 256 * kKiB;

/// What every part of a root says in the clear. The root's wrap authenticates it.
struct RootTerms {
  VaultId vault;
  RootId id;
  /// One more than the greatest of its predecessors'.
  uint64_t generation = 1;
  /// The roots that it replaces.
  std::vector<RootId> predecessors;
  /// How many parts rebuild it: k.
  size_t threshold = 1;
  /// Who holds the part at each position.
  std::vector<AccountId> accounts;

  Bytes encode() const;
  static RootTerms decode(ByteView record);
};

/// The key that heads are sealed under, with all that is needed to write any of its parts again.
struct Root {
  RootTerms terms;
  Key key;
  Stretch stretch;
  /// What all of its parts have in common.
  Bytes common;

  /// The object for this account. Empty if the root has no part for it.
  std::optional<Bytes> part_for(const AccountId& account) const;

  Bytes encode() const;
  static Root decode(ByteView record);
};

/// `keys/<32 digits>`.
std::string object_name(const RootId& id);

/// A new random root, wrapped under the passphrase and split as `terms` say.
Root make_root(const RootTerms& terms, Passphrase& passphrase, const Stretch& stretch);

/// Parts that agree with each other, and whose shares match the hashes that they all carry.
struct PartSet {
  RootTerms terms;
  Bytes common;
  std::map<size_t, Bytes> shares;  ///< By position.

  bool is_complete() const { return shares.size() >= terms.threshold; }
};

/// Adds the part that `holder` gave to the set that it agrees with, or to a new one. Throws
/// Fault::corrupt or Fault::newer_format if it is no sound part of that account's.
void add_part(std::vector<PartSet>& sets, const AccountId& holder, ByteView object);

/// Rebuilds the root from a complete set. Empty if the passphrase does not open it.
std::optional<Root> open_root(const PartSet& set, Passphrase& passphrase);

}  // namespace strew
