#pragma once

#include <functional>
#include <vector>

#include "dav/webdav/tree.h"
#include "vault/browse.h"
#include "vault/share/received.h"

namespace strew::web {

/// A tree of files that the page can read: the vault's own, or a share. Any thread may call it.
struct Source {
  /// Throws Fault::missing only if nothing is there for certain.
  std::function<Entry(const Path&)> get;
  std::function<std::vector<Entry>(const FolderId&)> list;
  std::function<dav::Tree::Reader(const Version& file, uint64_t offset, uint64_t length)> read;
};

/// Both must outlive the result.
Source own_files(Vault& vault, Courier& courier);
Source shared_files(const ReceivedShare& share);

}  // namespace strew::web
