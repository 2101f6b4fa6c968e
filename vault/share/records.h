#pragma once

#include "base/file.h"
#include "index/tables/shares.h"
#include "vault/api/shares.h"
#include "vault/share/manifest.h"

// What the owner's index holds of a share.
namespace strew {

struct ShareRecord {
  /// Its revision is zero until its first copy is complete.
  Share share;
  DeviceId maker;
  /// Keys its chunker. Cuts made with the vault's would tell recipients about that key.
  Key seed;
  /// What the current revision was made from: the entries, and the recipients removed until then.
  Digest tree;
  Digest removals_then;
  /// As they are now.
  Digest removals;
  /// The names of its revisions in the index, the current one last.
  std::vector<Bytes> revisions;
};

/// All that the owner knows of one revision.
struct ShareCopy {
  Ticket ticket;
  /// With its packs' checksums and its files' contents.
  Manifest manifest;
  Bytes object;
  /// Contents that it no longer shows, but whose chunks may still lie in its packs.
  std::set<ContentId> former;

  /// The ids of its manifest and shards.
  std::set<ShardId> objects() const;
};

/// The shares that have not ended, incomplete ones too.
std::vector<ShareRecord> share_records(const Vault& vault);
std::optional<ShareRecord> find_share_record(const Vault& vault, const ShareId& id);
/// Throws Fault::missing unless the share is complete and has not ended.
ShareRecord get_share_record(const Vault& vault, const ShareId& id);
ShareCopy load_copy(const Vault& vault, const ShareId& id, const Bytes& revision);
inline ShareCopy current_copy(const Vault& vault, const ShareRecord& record) {
  return load_copy(vault, record.share.id, record.revisions.back());
}

/// Writes what never changes about the share.
void save_terms(Index::Transaction& transaction, const ShareRecord& record);
/// Makes `copy` the revision, in place of those that `record` names.
void save_copy(Index::Transaction& transaction, const ShareRecord& record, const ShareCopy& copy);

/// Changes when anything does that recipients would see of `entries`.
Digest digest_of(const std::vector<SharedEntry>& entries);

/// Lets one thread or process of the home change shares at a time, and shows it the others' work.
File lock_shares(Vault& vault);

}  // namespace strew
