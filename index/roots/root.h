#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "base/id.h"
#include "crypto/agreement.h"
#include "crypto/key.h"
#include "index/heads/coverage.h"
#include "index/roots/key_file.h"
#include "index/roots/passphrase_key.h"

namespace strew {

inline constexpr uint64_t kMaxKeyPartSize = 256 * kKiB;

using ShredId = Id<struct ShredTag>;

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
  /// Counts the changes of passphrase.
  uint64_t epoch = 1;
  /// The key file's secret that it is under too; nil without a key file.
  SecretId secret;
  /// The public half of the key that tokens rebuild; nil without tokens.
  AgreementKey recovery;

  Bytes encode() const;
  static RootTerms decode(ByteView record);
};

/// What only those who open a root learn.
struct RootNotes {
  /// A tree may be sealed under the root only if it includes this head.
  std::optional<HeadName> basis;
  /// The pending shreds in that head. They are done once all earlier roots are gone.
  std::vector<ShredId> shreds;
};

/// The key that heads are sealed under, with all that is needed to write any of its parts again.
struct Root {
  RootTerms terms;
  Key key;
  Stretch stretch;
  /// What all of its parts have in common.
  Bytes common;
  RootNotes notes;

  /// The object for this account. Empty if the root has no part for it.
  std::optional<Bytes> part_for(const AccountId& account) const;

  Bytes encode() const;
  static Root decode(ByteView record);
};

/// `keys/<32 digits>`.
std::string object_name(const RootId& id);

/// A new random root, wrapped under the passphrase and to the recovery key, and split as `terms`
/// say. `secret` is the key file's, or nil.
Root make_root(const RootTerms& terms, Passphrase& passphrase, const Stretch& stretch,
               const Key& secret = {}, const RootNotes& notes = {});

/// Parts that agree with each other, and whose shares match the hashes that they all carry.
struct PartSet {
  RootTerms terms;
  Bytes common;
  std::map<size_t, Bytes> shares;  ///< By position.

  bool is_complete() const { return shares.size() >= terms.threshold; }
};

/// Adds the part that `holder` gave to the set that it agrees with, or to a new one. Throws
/// Fault::corrupt or Fault::newer_format if it is no sound part of that account's.
RootTerms add_part(std::vector<PartSet>& sets, const AccountId& holder, ByteView object);

/// Rebuilds the root from a complete set. Empty if the passphrase, or `recovery` if that is given,
/// does not open it.
std::optional<Root> open_root(const PartSet& set, Passphrase& passphrase, const Key& secret = {},
                              const std::optional<Key>& recovery = std::nullopt);

}  // namespace strew
