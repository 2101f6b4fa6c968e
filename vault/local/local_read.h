#pragma once

#include <vector>

#include "base/file.h"
#include "base/reporter.h"
#include "vault/chunks/cutter.h"
#include "vault/local/baseline.h"

// Reading the local tree that `put` stores. No symlink is followed.
namespace strew {

/// A failure of one local entry, as opposed to one of the vault.
class Unreadable : public Error {
 public:
  explicit Unreadable(const Error& cause) : Error(cause) {}
};

/// The names in a folder, ordered by their bytes. Throws Unreadable.
std::vector<Bytes> local_names(const File& folder);
/// Throws Unreadable.
Bytes local_link_target(const File& folder, const Bytes& name);

struct LocalFile {
  /// From when it was opened, but with the size that was read.
  FileSignature signature;
  std::vector<Chunk> chunks;
  bool racy = false;
};

/// Feeds a regular file to `cutter`, holes as holes, up to the length that it had when opened.
/// Warns if it changed meanwhile. Throws Unreadable, or whatever storing throws.
LocalFile read_local_file(const File& folder, const Bytes& name, Cutter& cutter,
                          Reporter& reporter);

}  // namespace strew
