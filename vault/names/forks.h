#pragma once

#include <optional>

#include "index/tables/entries.h"
#include "vault/api/path.h"
#include "vault/api/types.h"

// A file that one device moves while another changes or moves it lives on twice. Such a fork is
// noted among the conflicts, so that the user hears of it.
namespace strew {

/// Notes the forks among the tips of `place`, whose conflicts must have been settled.
void note_forks_at(Index::Transaction& transaction, const NameKey& place);
/// It does nothing if the conflicts have had `one`.
void note_fork(Index::Transaction& transaction, const Entry& one, const Entry& other);

/// What has become of the file that had `version` at `path`, if it lives on.
std::optional<Entry> present_entry_of(Index& index, const Path& path, const VersionId& version);

}  // namespace strew
