#include "cloud/open_account.h"

#include "base/error.h"
#include "cloud/folder_account.h"

namespace strew {

std::shared_ptr<Account> open_account(const AccountSpec& spec, Clock& /*clock*/) {
  const Address address = parse_address(spec.url);
  if (address.kind == AccountKind::folder) return open_folder_account(address.path);
  throw Error(Fault::invalid, "only folder accounts are supported by this version of strew");
}

}  // namespace strew
