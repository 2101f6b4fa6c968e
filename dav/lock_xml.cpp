#include "dav/lock_xml.h"

#include <fmt/format.h>

#include "dav/xml.h"

namespace strew::dav {
namespace {

std::string root_of(const WriteLock& lock) { return UrlPath{lock.path}.href(lock.is_folder); }

std::string status_response(const WriteLock& lock, int status) {
  return fmt::format("<D:response><D:href>{}</D:href>{}</D:response>", root_of(lock),
                     xml_status(status));
}

}  // namespace

std::string describe_lock(const LockTable& locks, const WriteLock& lock) {
  return fmt::format(
      "<D:activelock><D:locktype><D:write/></D:locktype><D:lockscope><D:{}/></D:lockscope>"
      "<D:depth>{}</D:depth>{}<D:timeout>Second-{}</D:timeout>"
      "<D:locktoken><D:href>{}</D:href></D:locktoken>"
      "<D:lockroot><D:href>{}</D:href></D:lockroot></D:activelock>",
      lock.exclusive ? "exclusive" : "shared", lock.deep ? "infinity" : "0", lock.owner,
      locks.time_left(lock).count(), lock.token, root_of(lock));
}

std::string discover_locks(const LockTable& locks, const DrivePath& place) {
  std::string xml;
  for (const WriteLock& lock : locks.covering(place)) xml += describe_lock(locks, lock);
  return xml;
}

HttpError refusal_for(const Locked& locked) {
  const bool lacks_token = locked.reason() == Locked::Reason::token_needed;
  return failed_condition(423, lacks_token ? "lock-token-submitted" : "no-conflicting-lock",
                          root_of(locked.lock()));
}

HttpError refusal_for_member(const WriteLock& member, const WriteLock& wanted) {
  return HttpError(207, "a member is locked")
      .with_document(
          dav_document("multistatus", status_response(member, 423) + status_response(wanted, 424)));
}

}  // namespace strew::dav
