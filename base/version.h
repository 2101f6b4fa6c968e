#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/id.h"

namespace strew {

/// The numbers are stored.
enum class EntryType : uint8_t { deleted = 0, file = 1, folder = 2, symlink = 3 };

/// What can be said about an entry, and changed, without making a new version.
struct Attributes {
  uint32_t mode = 0644;  ///< The permission bits.
  Timestamp mtime;
  /// Front ends' own data, such as WebDAV's dead properties. Names start with the front end's
  /// prefix. It follows the entry through overwrites, moves and copies.
  std::map<Bytes, Bytes> properties;

  bool operator==(const Attributes&) const = default;
};

/// One state of one name in one folder.
struct Version {
  VersionId id;
  EntryType type = EntryType::deleted;
  /// The versions of this name that it replaces.
  std::vector<VersionId> parents;
  /// Larger than that of every version its writer knew.
  uint64_t order = 0;
  DeviceId device;
  /// When it was stored, by its writer's clock. Only ever shown.
  Timestamp time;
  Attributes attributes;
  /// Of a file, its length; of a symlink, its target's.
  uint64_t size = 0;
  /// A file's bytes. The same id always means the same bytes.
  ContentId content;
  /// The folder that it is, or that it deletes or moves away.
  FolderId folder;
  Bytes target;
  /// No event in the name's history, and left out of it unless current: an empty file made only
  /// to reserve the name, or a deletion that only retires one side of a conflict.
  bool placeholder = false;

  bool operator==(const Version&) const = default;
};

}  // namespace strew
