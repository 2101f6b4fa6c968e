#pragma once

#include <map>
#include <vector>

#include "base/version.h"
#include "index/tables/settings.h"

// The table of what must still be done about shares, and where. It outlives a share's own cells.
namespace strew {

using FormerPlaceId = Id<struct FormerPlaceTag>;

/// Work that a change to a share has caused. It is recorded together with that change, and any
/// device may do it and clear it.
struct Debt {
  /// The letters are stored.
  enum class Kind : char {
    announcing = 'a',  ///< The network has yet to be told.
    leftovers = 'l',   ///< Earlier revisions go, once the network has been told.
    mending = 'm',     ///< Its device may be storing objects of the share again.
    revoking = 'r',    ///< What was taken back goes at once.
  };

  Kind kind = Kind::announcing;
  ShareId share;
  /// What an ended share was. The path is empty once it has been shredded.
  uint8_t share_kind = 0;
  Bytes path;
  uint32_t revision = 0;
  Timestamp time;
  /// The former places that never held the share.
  std::vector<FormerPlaceId> spared;
  /// The accounts whose shared folders its device has written to.
  std::vector<AccountRecord> places;
  /// These two are set by `debts_of`.
  DeviceId device;
  Stamp stamp;
};

/// In the order of their shares.
std::vector<Debt> debts_of(Index& index);
/// Replaces this device's debt of that kind for that share, and keeps that one's places too.
void put_debt(Index::Transaction& transaction, Debt debt);
/// Takes the path out of the debt, which stays its device's.
void blank_path(Index::Transaction& transaction, Debt debt);
/// Has no effect on a later debt, even on one that this device has not seen.
void clear_debt(Index::Transaction& transaction, const Debt& debt);

/// The accounts, as they were, whose shared folders are no longer used and may still hold copies.
std::map<FormerPlaceId, AccountRecord> former_places(Index& index);
void put_former_place(Index::Transaction& transaction, const AccountRecord& account);
void drop_former_place(Index::Transaction& transaction, const FormerPlaceId& id);

/// A folder that is made where one was deleted gets that one's id. This tells the two apart.
struct Remaking {
  /// Nil if the folder was never made again.
  VersionId version;
  Timestamp time;
};

void put_remaking(Index::Transaction& transaction, const Version& folder);
Remaking last_remaking(Index& index, const FolderId& folder);

/// The last version that a folder has had in its place, whether it is still there or not.
VersionId last_version_of(Index& index, const FolderId& folder);
/// For just before a deleted folder is restored. The first release notes no remakings, so only this
/// shows that a folder which is back was not made anew.
void put_restoring(Index::Transaction& transaction, const FolderId& folder);
/// `last` is what `last_version_of` gave while the folder was deleted.
bool was_restored(Index& index, const VersionId& last);

}  // namespace strew
