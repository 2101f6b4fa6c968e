#include "cloud/open_account.h"

#include "cloud/dav/dav_account.h"
#include "cloud/folder/folder_account.h"
#include "cloud/imap/imap_account.h"
#include "cloud/rclone/rclone_account.h"
#include "cloud/retry.h"
#include "cloud/s3/s3_account.h"
#include "cloud/wrap/wrap.h"

namespace strew {
namespace {

std::shared_ptr<Account> open_service(const Address& address, const AccountSpec& spec,
                                      Clock& clock) {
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

}  // namespace

std::shared_ptr<Account> open_account(const AccountSpec& spec, Clock& clock) {
  const Address address = parse_address(spec.url);
  return with_wrapping(open_service(address, spec, clock), wrapping_for(address));
}

}  // namespace strew
