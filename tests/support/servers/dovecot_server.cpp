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

/// Dovecot 2.4 renamed many settings, and understands none of their old names.
struct Dialect {
  std::string_view settings;
  std::string_view certificates;
};

constexpr Dialect kDovecot23{.settings = R"(
disable_plaintext_auth = no
mail_location = maildir:~/Maildir
plugin {{
  quota = maildir:q
  quota_rule = *:storage={quota}B
  quota_max_mail_size = {largest_message}B
}}
passdb {{
  driver = passwd-file
  args = username_format=%d {folder}/logins
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home={folder}/storage/%n
}}
)",
                             .certificates = R"(
ssl_cert = <{folder}/server.pem
ssl_key = <{folder}/server.key
)"};

constexpr Dialect kDovecot24{.settings = R"(
dovecot_config_version = 2.4.0
dovecot_storage_version = 2.4.0
auth_allow_cleartext = yes
mail_driver = maildir
mail_path = ~/Maildir
quota q {{
  driver = maildir
}}
quota_storage_size = {quota}B
quota_mail_size = {largest_message}B
passdb passwd-file {{
  auth_username_format = %{{user | domain}}
  passwd_file_path = {folder}/logins
}}
userdb static {{
  fields {{
    uid = {user}
    gid = {group}
    home = {folder}/storage/%{{user | username}}
  }}
}}
)",
                             .certificates = R"(
ssl_server_cert_file = {folder}/server.pem
ssl_server_key_file = {folder}/server.key
)"};

constexpr std::string_view kCommonSettings = R"(
base_dir = {folder}/run
state_dir = {folder}/run
log_path = {folder}/log
protocols = imap
listen = 127.0.0.1
hostname = localhost
ssl = {ssl}
auth_failure_delay = 0
default_internal_user = {user}
default_internal_group = {group}
default_login_user = {user}
first_valid_uid = 1
mail_fsync = never
mail_plugins = quota
protocol imap {{
  mail_plugins = quota imap_quota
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
    port = {imap_port}
  }}
  inet_listener imaps {{
    port = {imaps_port}
  }}
}}
)";

std::string dovecot_settings(const std::filesystem::path& folder, uint16_t port,
                             DovecotServer::Security security,
                             const DovecotServer::Limits& limits) {
  const bool old = output_of({{"dovecot", "--version"}}).starts_with("2.3.");
  const Dialect& dialect = old ? kDovecot23 : kDovecot24;
  const bool plain = security == DovecotServer::Security::plain;
  const bool tls = security == DovecotServer::Security::tls;
  const std::string pattern =
      fmt::format("{}{}{}", dialect.settings, plain ? "" : dialect.certificates, kCommonSettings);
  return fmt::format(
      fmt::runtime(pattern), fmt::arg("folder", folder.native()), fmt::arg("user", serving("-un")),
      fmt::arg("group", serving("-gn")), fmt::arg("quota", limits.quota),
      fmt::arg("largest_message", limits.largest_message), fmt::arg("ssl", plain ? "no" : "yes"),
      fmt::arg("imap_port", tls ? 0 : port), fmt::arg("imaps_port", tls ? port : 0));
}

}  // namespace

DovecotServer::DovecotServer(Security security, const Limits& limits, const std::string& settings)
    : security_(security) {
  const std::filesystem::path& folder = scratch().path();
  if (security != Security::plain) make_certificates(folder);
  write_file(folder / "logins", fmt::format("example.org:{{PLAIN}}{}\n", kMailPassword));
  write_file(folder / "dovecot.conf",
             dovecot_settings(folder, port(), security, limits) + settings + '\n');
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
