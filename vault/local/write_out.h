#pragma once

#include "vault/api/streams.h"
#include "vault/api/transfer.h"

namespace strew {

struct WriteOut {
  /// See GetOptions.
  bool force = false;
  /// Whether an unfinished large file stays, for the next run to go on with.
  bool resumable = false;
  Reporter& reporter;
  std::stop_token stop;
};

/// The work of `get`, for one of the source's entries.
GetSummary write_out(const FileSource& source, const Entry& entry,
                     const std::filesystem::path& destination, const WriteOut& options);

}  // namespace strew
