#pragma once

#include <cstdint>
#include <memory>

#include "base/buffer.h"
#include "index/tables/version.h"
#include "vault/vault.h"

namespace strew {

/// Streams a range of one version of a file. It fetches only the chunks that the range covers,
/// several ahead of the caller, and yields the stored bytes or throws.
/// For one thread at a time. The vault must outlive it.
class FileReader {
 public:
  /// The range is clipped to the file.
  FileReader(Vault& vault, const Version& file, uint64_t offset = 0, uint64_t length = UINT64_MAX);
  ~FileReader();
  FileReader(const FileReader&) = delete;
  FileReader& operator=(const FileReader&) = delete;

  /// The next bytes, at most 4 MiB; empty at the end.
  Buffer next();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew
