#include "cloud/open_account.h"

#include "base/error.h"
#include "cloud/dav_account.h"
#include "cloud/folder_account.h"
#include "cloud/imap/imap_account.h"
#include "cloud/rclone/rclone_account.h"
#include "cloud/retry.h"
#include "cloud/s3_account.h"

namespace strew {

std::shared_ptr<Account> open_account(const AccountSpec& spec, Clock& clock) {
  const Address address = parse_address(spec.url);
  if (!address.wrapping.is_plain()) {
    throw Error(Fault::invalid, "this version of strew cannot store with accepts= or max-object=",
                "Leave them out.");
  }
  // A drive that is not there will not be there a second later either.
  if (address.kind == AccountKind::folder) return open_folder_account(address.path);
  if (address.kind == AccountKind::rclone) return with_retries(open_rclone_account(address), clock);
  if (address.kind == AccountKind::imap) {
    return with_retries(open_imap_account(address, spec.secret, clock), clock);
  }
  return with_retries(address.kind == AccountKind::s3
                          ? open_s3_account(address, spec.secret, clock)
                          : open_dav_account(address, spec.secret, clock),
                      clock);
}

}  // namespace strew
