#pragma once

#include "drive/drive.h"

namespace strew {

/// Copies `source`, which is at `from` anywhere on the drive, to `to` in /files/, as the drive
/// shows it. Only what friends share has to be fetched. Throws as `copy_entry` does, and
/// Fault::denied for a folder's history and a place in that folder. A copy from outside /files/
/// that fails may leave a part; one from a share has then removed nothing that it did not replace.
void copy_on_drive(Drive& drive, const DrivePath& from, const DriveEntry& source,
                   const DrivePath& to, Depth depth, Replace replace);

}  // namespace strew
