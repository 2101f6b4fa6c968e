#include "cloud/address/read_address.h"
#include "cloud/rate_limit.h"
#include "vault/api/accounts.h"

namespace strew {

AccountSpec parse_account(std::string_view text) { return parse_account_argument(text); }

AccountTraits traits_of(const AccountSpec& account) {
  const Address address = parse_address(account.url);
  return {.kind = kind_name(address.kind),
          .needs_secret = address.needs_secret(),
          .has_read_access = address.has_read_access(),
          .needs_read_secret = needs_read_secret(address),
          .secret_variable = secret_variable(account.name),
          .read_secret_variable = read_secret_variable(account.name),
          .rclone_remote = address.kind == AccountKind::rclone ? address.host : ""};
}

void limit_transfer_rate(std::string_view rate) { set_rate_limit(parse_rate(rate)); }

}  // namespace strew
