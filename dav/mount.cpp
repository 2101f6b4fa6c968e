#include "dav/mount.h"

namespace strew::dav {

Mount::Mount(Vault& vault, Courier& courier, const MountOptions& options, Clock& clock)
    : login(options.password, clock),
      drive(vault, courier, clock, options.acknowledge, options.attendant) {
  if (options.password.empty()) {
    throw Error(Fault::invalid, "the server's password is empty",
                "Unset STREW_DAV_PASSWORD to use the vault's random one.");
  }
}

Response Mount::handle(const Request& request) {
  login.require(request);
  drive.courier.note_request();
  drive.vault.reload();
  return drive.handle(request);
}

}  // namespace strew::dav
