#include <fmt/format.h>
#include <unistd.h>

#include "cloud/address/url_text.h"
#include "support/servers/servers.h"

namespace strew::test {
namespace {

/// Neither a quoted string nor an atom could hold it.
constexpr std::string_view kMailPassword = "s\xC3\xA9same\"{1}\\";

/// The name of the user ("-un") or group ("-gn") that serves.
std::string serving(const std::string& what) {
  const std::string id = std::to_string(geteuid() == 0 ? kNobody : geteuid());
  return std::string(trimmed(output_of({{"id", what, id}})));
}

std::string dovecot_settings(const std::filesystem::path& folder, uint16_t port,
                             DovecotServer::Security security) {
  const bool tls = security == DovecotServer::Security::tls;
  std::string settings = "ssl = no\n";
  if (security != DovecotServer::Security::plain) {
    settings = fmt::format("ssl = yes\nssl_cert = <{0}/server.pem\nssl_key = <{0}/server.key\n",
                           folder.native());
  }
  return settings + fmt::format(R"(
base_dir = {0}/run
state_dir = {0}/run
log_path = {0}/log
protocols = imap
listen = 127.0.0.1
hostname = localhost
disable_plaintext_auth = no
auth_failure_delay = 0
default_internal_user = {1}
default_internal_group = {2}
default_login_user = {1}
first_valid_uid = 1
mail_location = maildir:~/Maildir
mail_fsync = never
mail_plugins = quota
protocol imap {{
  mail_plugins = quota imap_quota
}}
plugin {{
  quota = maildir:q
  quota_rule = *:storage=60M
}}
passdb {{
  driver = passwd-file
  args = username_format=%d {0}/logins
}}
userdb {{
  driver = static
  args = uid={1} gid={2} home={0}/storage/%n
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {3}
  }}
  inet_listener imaps {{
    port = {4}
  }}
}}
)",
                                folder.native(), serving("-un"), serving("-gn"), tls ? 0 : port,
                                tls ? port : 0);
}

}  // namespace

DovecotServer::DovecotServer(Security security, const std::string& settings) : security_(security) {
  const std::filesystem::path& folder = scratch().path();
  if (security != Security::plain) make_certificates(folder);
  write_file(folder / "logins", fmt::format("example.org:{{PLAIN}}{}\n", kMailPassword));
  write_file(folder / "dovecot.conf", dovecot_settings(folder, port(), security) + settings + '\n');
  hand_to_nobody({folder, folder / "logins", storage()});
  // A killed Dovecot leaves its id behind, and will not start if some process has that id.
  launch({{.argv = {"sh", "-c", R"(rm -rf run; exec "$0" -F -c "$PWD/dovecot.conf")",
                    find_program("dovecot")},
           .folder = folder}});
}

AccountSpec DovecotServer::account(const std::string& name) {
  Address address{.kind = AccountKind::imap,
                  .tls = security_ == Security::tls,
                  .user = fresh_place() + "@example.org",
                  .host = "127.0.0.1",
                  .port = port(),
                  .path = "/strew"};
  if (security_ != Security::plain) address.ca_file = scratch() / "ca.pem";
  return {name, format_address(address), std::string(kMailPassword)};
}

std::filesystem::path DovecotServer::folder_of(const AccountSpec& spec) const {
  const Address address = parse_address(spec.url);
  return storage() / address.user.substr(0, address.user.find('@')) / "Maildir" /
         ('.' + address.path.substr(1));
}

}  // namespace strew::test
