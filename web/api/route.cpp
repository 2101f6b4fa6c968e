#include "web/api/route.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "cloud/address/read_address.h"
#include "http/syntax.h"
#include "vault/devices.h"
#include "vault/keys.h"

namespace strew::web {

ApiRoutes all_routes() {
  ApiRoutes all;
  for (const auto group : {session_routes, setup_routes, file_routes, history_routes, friend_routes,
                           share_routes, account_routes, care_routes, job_routes}) {
    std::ranges::copy(group(), std::back_inserter(all));
  }
  return all;
}

void begin_edit(Served& served) {
  served.mount.drive.require_changeable({{Bytes(dav::kFilesName)}}, false);
}

void end_edit(Served& served) { served.mount.drive.settle(); }

void begin_commit(Vault& vault, std::string_view action) {
  vault.require_writable();
  vault.refresh();
  vault.require_quorum(action);
  enlist(vault);
}

Json problem_of(const std::function<void()>& work) {
  try {
    work();
    return nullptr;
  } catch (const Error& error) {
    return problem_json(error);
  }
}

AccountSpec read_account(const Parameters& in) {
  in.refuse_all_but("name url secret read_secret");
  const std::string name = in.text("name");
  const std::string url(dav::trim(in.text("url")));
  if (name.find('=') != std::string::npos) throw must_be("name", "free of '='");
  AccountSpec account = parse_account_argument(name + '=' + url);
  const Address address = parse_address(account.url);
  // The server's working folder means nothing to someone at the page.
  if (address.kind == AccountKind::folder && !url.starts_with('/') &&
      !dav::to_lower(url).starts_with("file:")) {
    throw Error(
        Fault::invalid,
        fmt::format("the address of account {} is neither a URL nor a whole path", quote(name)),
        "Start a folder's path with /, such as /mnt/disk/strew.");
  }
  if (address.needs_secret()) account.secret = in.text_if_given("secret").value_or("");
  if (needs_read_secret(address))
    account.read_secret = in.text_if_given("read_secret").value_or("");
  return account;
}

void require_secret(const AccountSpec& account) {
  if (!account.secret.empty() || !parse_address(account.url).needs_secret()) return;
  throw Error(Fault::invalid, fmt::format("account {} has no secret", quote(account.name)),
              "Give the password or secret key of its login.");
}

void require_read_secret(const AccountSpec& account) {
  if (!account.read_secret.empty() || !needs_read_secret(parse_address(account.url))) return;
  throw Error(Fault::invalid, fmt::format("account {} has no read secret", quote(account.name)),
              "Give the secret of the read-only login in its read= option.");
}

void require_passphrase(const RouteCall& call) {
  const std::string passphrase = call.in.text("passphrase");
  call.vault().require_writable();
  const auto is_right = [&] { return is_passphrase(call.vault(), passphrase); };
  if (call.served().passphrase_throttle.attempt(call.request.peer.network, is_right)) return;
  throw Error(Fault::wrong_passphrase, "wrong passphrase",
              "Give the vault's passphrase, not the server's password.");
}

}  // namespace strew::web
