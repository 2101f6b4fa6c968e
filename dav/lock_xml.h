#pragma once

#include "dav/url_path.h"
#include "drive/locks.h"

// The drive's locks in WebDAV's words: RFC 4918, sections 6 and 7.

namespace strew::dav {

/// As a DAV:activelock element.
std::string describe_lock(const LockTable& locks, const WriteLock& lock);
/// The content of DAV:lockdiscovery.
std::string discover_locks(const LockTable& locks, const DrivePath& place);

/// The 423 for a lock in the way.
HttpError refusal_for(const Locked& locked);
/// The 207 for `wanted`, which `member` below it excludes.
HttpError refusal_for_member(const WriteLock& member, const WriteLock& wanted);

}  // namespace strew::dav
