#pragma once

#include "vault/local/write_out.h"

// Taking a part of a share by itself. No symlink leads out of a share, but one may lead out of a
// part, and so to whatever lies beside the part's copy.
namespace strew {

/// Whether `entry` is such a symlink. `depth` is 0 for the part itself, and 1 for its members.
bool may_leave_part(const Entry& entry, size_t depth);
/// Why it is left out.
Error leaves_part(const Entry& link);

/// A small manifest can describe terabytes of paths, and a step or a problem holds its whole path.
/// So this throws Fault::invalid if those inside `parts` are too long together.
void require_bounded_paths(const FileSource& share, const std::vector<Entry>& parts);

/// As `write_out`, but those symlinks are problems.
GetSummary write_part(const FileSource& share, const Entry& part,
                      const std::filesystem::path& destination, const WriteOut& options);

}  // namespace strew
