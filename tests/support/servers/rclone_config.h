#pragma once

#include <sys/types.h>

#include "cloud/address/address.h"
#include "support/common/scratch.h"

namespace strew::test {

/// An rclone configuration in a scratch folder. It starts with the remote "disk", an alias of
/// `storage()`.
class RcloneConfig {
 public:
  RcloneConfig();

  /// For RCLONE_CONFIG.
  std::filesystem::path file() const { return scratch_ / "rclone.conf"; }
  std::filesystem::path storage() const { return scratch_ / "storage"; }

  void add(const std::string& remote, const std::string& settings);
  /// A remote for the whole server of a WebDAV account.
  void add_webdav(const std::string& remote, const AccountSpec& spec);

  /// A place on `remote` that no other call returns and that does not exist yet.
  AccountSpec account(const std::string& name, const std::string& remote);

 private:
  Scratch scratch_;
  std::string text_;
  int places_ = 0;
};

/// The living children of `parent` that are rclone.
std::vector<pid_t> rclones_of(pid_t parent);

}  // namespace strew::test
