#include "cloud/address/auto_read.h"

#include "base/text.h"
#include "cloud/address/address_text.h"
#include "cloud/address/read_address.h"

namespace strew {

std::optional<OcsFolder> ocs_folder_at(std::string_view path) {
  constexpr std::string_view kScript = "/remote.php";
  constexpr std::string_view kByUser = "/dav/files/";
  constexpr std::string_view kByLogin = "/webdav/";
  const size_t script = path.find(kScript);
  if (script == std::string_view::npos) return std::nullopt;
  const std::string_view rest = path.substr(script + kScript.size());
  size_t start = std::string_view::npos;
  if (rest.starts_with(kByUser)) start = rest.find('/', kByUser.size());
  if (rest.starts_with(kByLogin)) start = kByLogin.size() - 1;
  if (start == std::string_view::npos) return std::nullopt;
  return OcsFolder{std::string(path.substr(0, script)), std::string(rest.substr(start))};
}

void check_auto_read(const Address& account) {
  const std::string shared = shared_place_of(account).path;
  switch (account.kind) {
    case AccountKind::s3:
      // Not every service knows the escapes for these, and a wildcard would open other prefixes.
      if (is_utf8(shared) && shared.find_first_of("*?$") == std::string::npos) return;
      refuse("read=auto cannot name the prefix " + quote(shared.substr(1)) + " in a bucket policy",
             "Use shared= to give the shared folder a prefix in UTF-8, without *, ? and $.");
    case AccountKind::dav:
      if (!account.user.empty() && ocs_folder_at(shared)) return;
      refuse("on WebDAV, read=auto needs a login and a folder on Nextcloud or ownCloud",
             "Their addresses are like dav+https://USER@HOST/remote.php/dav/files/USER/strew. On "
             "another server, let anyone GET the files in " +
                 quote(shared) +
                 " and nothing else, and give that address as read=https://HOST/PATH.");
    case AccountKind::folder:
      refuse("read=auto works on S3, Nextcloud and ownCloud, and a folder has no provider to ask",
             "Let a web server show " + quote(shared) +
                 ", and give its address as read=https://HOST/PATH. Or share that folder read-only "
                 "through its sync client, and give read=folder.");
    case AccountKind::rclone:
      refuse("read=auto works on S3, Nextcloud and ownCloud, and not through rclone",
             "If the remote is one of those, give its s3+https or dav+https address instead. "
             "Otherwise share its shared/ folder read-only at the provider, have friends sync it, "
             "and give read=folder.");
    case AccountKind::imap:
      return;  // A mailbox is refused any read access.
  }
}

}  // namespace strew
