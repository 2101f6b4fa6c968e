#pragma once

#include <string>

#include "http/login.h"
#include "dav/webdav/drive.h"

namespace strew::dav {

struct MountOptions {
  std::string password;
  Acknowledge acknowledge = Acknowledge::in_the_home;
  /// Fills /shared/, which is otherwise empty. It must outlive the mount.
  Attendant* attendant = nullptr;
};

/// A vault as WebDAV, behind its login. Any thread may call it.
struct Mount {
  /// Throws Fault::invalid for an empty password. All references must outlive it.
  Mount(Vault& vault, Courier& courier, const MountOptions& options, Clock& clock);

  /// A Handler.
  Response handle(const Request& request);

  Login login;
  Drive drive;
};

}  // namespace strew::dav
