#pragma once

#include <functional>

#include "vault/browse.h"
#include "vault/path.h"
#include "vault/vault.h"

// Changing names. Each call happens wholly or not at all, moves no file data, keeps history, and
// is durable in the home on return; `Vault::commit` takes it to the accounts.
//
// They throw Fault::missing if the subject is not there, Fault::conflict if the target's folder is
// not there or an entry is of the wrong type, Fault::exists if the target is taken, Fault::invalid
// for the root or a folder put inside itself, and Fault::denied on a read-only device.
namespace strew {

inline constexpr size_t kMaxPropertiesSize = 256 * kKiB;

enum class Parents { must_exist, create };
enum class Depth { shallow, recursive };
/// What a move or copy may replace at its target.
enum class Replace { nothing, like_a_shell, anything };

/// With Parents::create, a folder that is there already is no error.
void make_folder(Vault& vault, const Path& path, Parents parents);

/// `to` is the new name itself. `like_a_shell` lets a file replace a file, and a folder an empty
/// folder. A folder moves at the same cost at any size. Returns whether it replaced something.
bool move_entry(Vault& vault, const Path& from, const Path& to, Replace replace);

/// As `move_entry`, but `like_a_shell` copies a folder's content into a folder that is there.
/// A shallow copy of a folder is an empty folder.
bool copy_entry(Vault& vault, const Path& from, const Path& to, Depth depth, Replace replace);

/// Makes an earlier version of a file, from any path, the current one of `to`.
bool copy_version(Vault& vault, const Version& file, const Path& to, Replace replace);

/// A shallow removal refuses a folder that is not empty.
void remove_entry(Vault& vault, const Path& path, Depth depth);

/// Changes the current version's attributes in place; the root has them too. Throws Fault::full
/// if the properties would exceed kMaxPropertiesSize.
void change_attributes(Vault& vault, const Path& path,
                       const std::function<void(Attributes&)>& change);

/// Where `mv` and `cp` put `from` when told `to`: inside it if it is a folder or ends in a slash.
Path shell_target(const Vault& vault, const Path& from, ByteView to);

/// `path` if nothing is there, and otherwise the first free one like "name (2).ext".
Path unused_path(const Vault& vault, const Path& path);

}  // namespace strew
