#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/buffer.h"
#include "http/conditions.h"
#include "dav/webdav/place.h"
#include "index/tables/version.h"
#include "vault/courier.h"
#include "vault/vault.h"

namespace strew {
class Attendant;
struct InboxItem;
}  // namespace strew

namespace strew::dav {

enum class Area { top, files, history, shared };

/// A file or folder as clients see it. A symlink is a file that holds its target as text, so that
/// it is neither followed nor hidden.
struct Resource {
  Area area = Area::top;
  Bytes name;
  /// Of a folder that the server makes up, only the type and the times mean anything.
  Version version;
  /// The vault's folder whose names it lists.
  std::optional<FolderId> folder;
  /// In the history, the versions that it lists as files.
  std::vector<Version> past;
  /// Below /shared/: the friend whose folder it is, or else the share that it belongs to.
  std::string sender;
  std::shared_ptr<const InboxItem> share;

  bool is_folder() const { return version.type == EntryType::folder; }
  Validators validators() const;
};

std::optional<Validators> validators_of(const std::optional<Resource>& resource);

/// What lies at each path of the server: /files/, /history/ and /shared/. It answers from the
/// home, and claims that nothing is there only when enough accounts have confirmed the home.
/// Any thread may call it.
class Tree {
 public:
  /// Yields the next bytes, or none at the end, or throws.
  using Reader = std::function<Buffer()>;

  /// All must outlive it; `attendant` may be null. Folders without a time of their own show
  /// `started`.
  Tree(Vault& vault, Courier& courier, Attendant* attendant, Timestamp started);

  /// Empty if the home knows of nothing there.
  std::optional<Resource> find(const Place& place) const;
  /// Throws HttpError (`status_if_missing`), or Fault::unreachable if that is not certain.
  Resource get(const Place& place, int status_if_missing = 404) const;
  /// Throws Fault::unreachable rather than call a folder empty that may not be.
  std::vector<Resource> list(const Resource& folder) const;
  /// A range of a file that is no symlink.
  Reader read(const Resource& file, uint64_t offset, uint64_t length) const;

 private:
  Resource made_up_folder(Area area, ByteView name) const;
  std::optional<Resource> find_file(const Place& place) const;
  std::optional<Resource> find_in_history(const Place& place) const;
  std::vector<Resource> list_known(const Resource& folder) const;

  // In shared_tree.cpp. These need an attendant.
  std::optional<Resource> find_shared(const Place& place) const;
  std::vector<Resource> list_shared(const Resource& folder) const;
  Reader read_shared(const Resource& file, uint64_t offset, uint64_t length) const;
  Resource folder_of_friend(const std::string& name) const;

  Vault& vault_;
  Courier& courier_;
  Attendant* attendant_;
  Timestamp started_;
};

}  // namespace strew::dav
