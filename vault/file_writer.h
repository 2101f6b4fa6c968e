#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "vault/browse.h"
#include "vault/edit.h"
#include "vault/path.h"
#include "vault/vault.h"

namespace strew {

/// Where a file's new chunks go first.
enum class Route {
  /// Straight to the accounts, in packs of its own.
  direct,
  /// To the spool in the home, in packs shared with other files; this needs no account. At a full
  /// spool a write waits while it drains, and then throws Fault::full.
  spool,
};

struct NewFile {
  Parents parents = Parents::must_exist;
  /// Defaults to now.
  std::optional<Timestamp> mtime;
  /// See Version::placeholder. Counts only for an empty file that replaces nothing.
  bool placeholder = false;
  /// Sees the entry about to be replaced, with no change possible in between, and may throw.
  std::function<void(const std::optional<Entry>&)> precondition;
};

/// Stores a stream as one file. Nothing shows in the vault before `finish`; a writer destroyed
/// without it changes no name. For one thread at a time. The vault must outlive it.
class FileWriter {
 public:
  FileWriter(Vault& vault, Route route);
  ~FileWriter();
  FileWriter(const FileWriter&) = delete;
  FileWriter& operator=(const FileWriter&) = delete;

  void write(ByteView bytes);

  struct Result {
    Entry entry;
    bool replaced = false;
    /// New chunks, compressed and sealed, before parity.
    uint64_t stored_bytes = 0;
  };

  /// Makes what was written the current version of `path`, durably in the home; `Vault::commit`
  /// takes it to the accounts. It keeps the mode and properties of a file that it replaces.
  /// Throws as the functions of edit.h do; a folder is never replaced.
  Result finish(const Path& path, const NewFile& file);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace strew
